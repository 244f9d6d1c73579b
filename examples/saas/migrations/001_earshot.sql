create table users (
  id text not null primary key,
  name text not null,
  email text not null unique,
  email_verified boolean not null default false,
  password_hash text,
  -- A session holds this number, so raising it signs the user out everywhere.
  session_version integer not null default 1
);

create table identities (
  provider text not null,
  subject text not null,
  user_id text not null references users,
  primary key (provider, subject)
);

create table teams (
  id text not null primary key,
  name text not null,
  plan text not null default 'free'
);

-- Two checkouts that are open at once make two of these for one team.
create table subscriptions (
  id text not null primary key,
  team_id text not null references teams,
  plan text not null
);
create index subscriptions_by_team on subscriptions (team_id);

create table memberships (
  team_id text not null references teams,
  user_id text not null references users,
  role text not null,
  primary key (team_id, user_id)
);
create index memberships_by_user on memberships (user_id);

create table invitations (
  id text not null primary key,
  team_id text not null references teams,
  role text not null,
  inviter_id text not null references users
);

create table feedback (
  id text not null primary key,
  team_id text not null references teams,
  author_id text not null references users,
  kind text not null,
  text text not null,
  attachment text,
  created_at text not null
);
create index feedback_by_team on feedback (team_id, created_at);

create table digests (
  team_id text not null references teams,
  day text not null,
  primary key (team_id, day)
);
