-- A function whose name starts with call_ is one that the store calls, with one JSON argument. It runs as one
-- transaction, and needs nothing of its session, so it works behind a pooler. ../schema.ts gives those their settings.

-- Time stands still within a call, from when it has its lock.
create function start_clock() returns bigint language plpgsql as $$
begin
  return set_config('appyml.now', floor(extract(epoch from clock_timestamp()) * 1000)::bigint::text, true);
end $$;

create function now_ms() returns bigint language sql stable as $$
  select current_setting('appyml.now')::bigint
$$;

-- Lock 1 is for all that concerns more than one job: limits, keys and records. Lock 2 is for logs. Plain jobs need neither.
create function take_lock(which integer) returns bigint language plpgsql as $$
begin
  perform pg_advisory_xact_lock(hashtext(current_schema()), which);
  return start_clock();
end $$;

create function batch_bytes() returns integer language sql immutable as $$
  select 4 * 1024 * 1024
$$;

create function publish(topic text, message text) returns void language plpgsql as $$
begin
  insert into messages (at, topic, text) values (now_ms(), topic, message);
  perform pg_notify(current_schema(), '');
end $$;

create function value_of(wanted text) returns text language plpgsql as $$
begin
  return (select value from kv where key = wanted and (expires is null or expires > now_ms()));
end $$;

create function put_value(new_key text, new_value text, ttl bigint) returns void language plpgsql as $$
begin
  insert into kv values (new_key, new_value, now_ms() + ttl)
  on conflict (key) do update set value = excluded.value, expires = excluded.expires;
end $$;

create function call_now(request jsonb) returns json language sql as $$
  select to_json(start_clock())
$$;

-- Deletes some of what has expired. Gives whether there may be more.
create function call_tidy(request jsonb) returns json language plpgsql as $$
declare
  now bigint := start_clock();
  most integer := request ->> 'limit';
  counts bigint[];
begin
  if not pg_try_advisory_xact_lock(hashtext(current_schema()), 3) then
    return 'false';
  end if;
  with
    old_values as (delete from kv where key = any (array(select key from kv where expires <= now limit most for update skip locked)) returning 1),
    old_records as (delete from records where seq = any (array(select seq from records where expires <= now limit most for update skip locked)) returning 1),
    old_logs as (delete from logs where name = any (array(select name from logs where expires <= now limit most for update skip locked)) returning 1),
    old_starts as (delete from starts where ctid = any (array(select ctid from starts where ends <= now limit most for update skip locked)) returning 1),
    old_messages as (delete from messages where seq = any (array(select seq from messages where at <= now - (request ->> 'messageLife')::bigint limit most)) returning 1),
    old_jobs as (
      delete from jobs where id = any (array(
        select due.id from (select distinct queue from totals) queues, unnest('{completed,dead,cancelled}'::text[]) finished,
          lateral (select id from jobs where queue = queues.queue and bucket = finished and rank <= now limit most for update skip locked) due
        limit most
      )) returning 1
    )
  select array[
    (select count(*) from old_values), (select count(*) from old_records), (select count(*) from old_logs),
    (select count(*) from old_starts), (select count(*) from old_messages), (select count(*) from old_jobs)
  ] into counts;
  with parts as (delete from totals where queue = any (array(select queue from totals group by queue having count(*) > 1)) returning *)
  insert into totals
  select queue, sum(enqueued), sum(completed), sum(retried), sum(dead), sum(waited), sum(ran), sum(attempts) from parts group by queue;
  return to_json(most = any (counts));
end $$;

-- Does all that the app does, in a small way: takes the lock, writes and notifies.
create function call_probe(request jsonb) returns json language plpgsql as $$
begin
  perform take_lock(1);
  perform put_value('probe', '', 1);
  perform pg_notify(current_schema(), '');
  return 'true';
end $$;
