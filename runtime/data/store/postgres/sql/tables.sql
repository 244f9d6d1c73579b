-- Times are milliseconds since 1970, by this server's clock. Text is escaped as ../codec.ts says.
create table meta (format integer not null, functions text);

create table kv (key text collate "C" primary key, value text not null, expires bigint);
create index on kv (expires) where expires is not null;

-- Numbers jobs and records in order of arrival.
create sequence arrival;

-- "rank" orders a bucket: by arrival, due time, priority, end of lease or end of retention.
create table jobs (
  seq bigint not null default nextval('arrival'),
  rank bigint not null,
  created_at bigint not null,
  run_at bigint not null,
  expires_at bigint,
  started_at bigint,
  finished_at bigint,
  attempts integer not null default 0,
  stalls integer not null default 0,
  expired boolean not null default false,
  abandoned boolean not null default false,
  id text collate "C" primary key,
  queue text collate "C" not null,
  bucket text collate "C" not null,
  limit_key text collate "C",
  token text,
  spec jsonb not null,
  payload text not null,
  result text,
  progress text
);
create index on jobs (queue, bucket, rank, seq);
-- A vacuum that finds a table empty leaves the planner to think all indexes equally good, and it may then read a whole
-- backlog for one row. So each further index begins with an expression of its own, and a query names the one it wants.
create index on jobs ((queue || ' ' || bucket), limit_key, rank, seq) where limit_key is not null;
create index on jobs ((queue || ' expiry'), expires_at) where expires_at is not null and bucket || '' in ('scheduled', 'ready', 'parked');
create index on jobs ((queue || ' order'), limit_key, seq)
  where limit_key is not null and spec -> 'limit' ? 'ordered' and bucket not in ('completed', 'cancelled');

create table paused (queue text collate "C" primary key);
-- Each change adds a row, so that workers do not queue for one. `tidy` adds them up. A queue exists once it has one.
create table totals (
  queue text collate "C" not null,
  enqueued bigint not null default 0,
  completed bigint not null default 0,
  retried bigint not null default 0,
  dead bigint not null default 0,
  waited bigint not null default 0,
  ran bigint not null default 0,
  attempts bigint not null default 0
);
create index on totals (queue);
-- Recent starts under a throttle, and the keys that wait for one to pass. The key of a whole queue is ''.
create table starts (queue text collate "C", key text collate "C", ends bigint, count integer not null, primary key (queue, key, ends));
create index on starts (ends);
create table throttled (queue text collate "C", key text collate "C", until bigint not null, primary key (queue, key));
create index on throttled (queue, until);

create table records (
  seq bigint primary key default nextval('arrival'),
  version bigint not null,
  expires bigint,
  collection text collate "C" not null,
  id text collate "C" not null,
  label text collate "C",
  unique (collection, id)
);
create index on records ((collection || ' list'), seq);
create index on records ((collection || ' label'), label, seq) where label is not null;
create index on records (expires) where expires is not null;
create table fields (
  record bigint references records on delete cascade,
  name text collate "C",
  value text not null,
  primary key (record, name)
);

create table logs (name text collate "C" primary key, epoch text not null, last bigint not null, expires bigint not null);
create index on logs (expires);
create table entries (
  log text collate "C" references logs on delete cascade,
  position bigint,
  at bigint not null,
  text text not null,
  primary key (log, position)
);

-- A notification holds under 8,000 bytes, and does not pass a pooler. So it only says that this table has more.
create table messages (
  seq bigint generated always as identity primary key,
  writer xid8 not null default pg_current_xact_id(),
  at bigint not null,
  topic text not null,
  text text not null
);
create index on messages (writer);
create index on messages (at);
