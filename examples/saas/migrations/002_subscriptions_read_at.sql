-- When Stripe was asked, in milliseconds since 1970.
alter table subscriptions add column read_at bigint not null default 0;
