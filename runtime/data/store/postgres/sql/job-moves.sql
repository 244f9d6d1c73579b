-- Moves a job from bucket to bucket, as the diagram in job-store.ts shows. The caller has lock 1 and the job's row.
--
-- Of a limit key's jobs that are due, at most one is ready, and only while the key has room. The others are parked. So a
-- claim never has to search past jobs that it may not take.

create function wake(queue text) returns void language plpgsql as $$
begin
  if current_setting('appyml.woken', true) is distinct from queue then
    perform set_config('appyml.woken', queue, true);
    perform publish('wake', queue);
  end if;
end $$;

-- How many more may start now, and when the next may if that is none. Starts under a longer period do not count.
create function room_under(in_queue text, for_key text, throttle jsonb, out free bigint, out until bigint) language plpgsql as $$
begin
  select greatest(0, (throttle ->> 'limit')::bigint - coalesce(sum(count), 0)), min(ends) into free, until from starts
  where queue = in_queue and key = for_key and ends > now_ms() and ends <= now_ms() + (throttle ->> 'period')::bigint;
end $$;

-- A negative `amount` gives starts back.
create function count_starts(in_queue text, for_key text, throttle jsonb, at bigint, amount bigint) returns void language plpgsql as $$
declare
  ending bigint := at + (throttle ->> 'period')::bigint;
begin
  if ending is null or amount = 0 then
    return;
  end if;
  insert into starts values (in_queue, for_key, ending, amount)
  on conflict (queue, key, ends) do update set count = starts.count + amount;
  delete from starts where queue = in_queue and key = for_key and ends = ending and count <= 0;
end $$;

create function oldest_of(in_queue text, for_key text) returns text language plpgsql as $$
begin
  return (
    select id from jobs where queue || ' order' = in_queue || ' order' and limit_key = for_key
      and spec -> 'limit' ? 'ordered' and bucket not in ('completed', 'cancelled')
    order by seq limit 1
  );
end $$;

-- Makes the key's first job the only one that is ready, or none if the key is full.
create function sync_key(in_queue text, for_key text) returns void language plpgsql as $$
declare
  first text;
  limits jsonb;
  room record;
begin
  if for_key is null then
    return;
  end if;
  update jobs set bucket = 'parked' where queue || ' ' || bucket = in_queue || ' ready' and limit_key = for_key;
  select id, spec -> 'limit' into first, limits from jobs
  where queue || ' ' || bucket = in_queue || ' parked' and limit_key = for_key order by rank, seq limit 1;
  if first is null or (select count(*) from jobs where queue || ' ' || bucket = in_queue || ' running' and limit_key = for_key)
    >= (limits ->> 'concurrency')::integer then
    return;
  end if;
  if limits ? 'throttle' then
    room := room_under(in_queue, for_key, limits -> 'throttle');
    if room.free = 0 then
      insert into throttled values (in_queue, for_key, room.until) on conflict (queue, key) do update set until = room.until;
      return;
    end if;
  end if;
  if limits ? 'ordered' then
    first := oldest_of(in_queue, for_key);
  end if;
  update jobs set bucket = 'ready' where id = first and bucket || '' = 'parked';
end $$;

create function save_job(job jobs) returns void language plpgsql as $$
begin
  update jobs set
    rank = job.rank, created_at = job.created_at, run_at = job.run_at, expires_at = job.expires_at,
    started_at = job.started_at, finished_at = job.finished_at, attempts = job.attempts, stalls = job.stalls,
    expired = job.expired, abandoned = job.abandoned, queue = job.queue, bucket = job.bucket, limit_key = job.limit_key,
    token = null, spec = job.spec
  where id = job.id;
  perform sync_key(job.queue, job.limit_key);
end $$;

create function find_job(wanted text) returns jobs language plpgsql as $$
declare
  job jobs;
begin
  -- Without its texts, which may be large.
  select seq, rank, created_at, run_at, expires_at, started_at, finished_at, attempts, stalls, expired, abandoned,
    id, queue, bucket, limit_key, token, spec
  into job from jobs where id = wanted for update;
  return job;
end $$;

create function is_waiting(bucket text) returns boolean language sql immutable as $$
  select coalesce(bucket in ('held', 'scheduled', 'ready', 'parked'), false)
$$;

create function state_of(bucket text) returns text language sql immutable as $$
  select case bucket when 'parked' then 'ready' else bucket end
$$;

create function time_of(spec jsonb) returns bigint language sql stable as $$
  select greatest(now_ms(), coalesce((spec ->> 'at')::bigint, now_ms() + coalesce((spec ->> 'delay')::bigint, 0)))
$$;

create function bucket_for(spec jsonb, run_at bigint) returns text language sql stable as $$
  select case when run_at > now_ms() then 'scheduled' when spec ? 'limit' then 'parked' else 'ready' end
$$;

create function rank_for(spec jsonb, run_at bigint) returns bigint language sql stable as $$
  select case when run_at > now_ms() then run_at else 100 - (spec ->> 'priority')::integer end
$$;

-- The job is ready, now or at `wanted`. An abandoned job waits for no time.
create function move_to_waiting(job jobs, wanted bigint) returns void language plpgsql as $$
begin
  job.run_at := case when job.abandoned then now_ms() else wanted end;
  job.bucket := bucket_for(job.spec, job.run_at);
  job.rank := rank_for(job.spec, job.run_at);
  job.expires_at := case when job.spec ? 'expires' and job.stalls = 0
    then coalesce(job.expires_at, job.run_at + (job.spec ->> 'expires')::bigint) end;
  perform save_job(job);
  perform wake(job.queue);
end $$;

create function move_to_held(job jobs, run_at bigint) returns void language plpgsql as $$
begin
  job.bucket := 'held';
  job.rank := 0;
  job.run_at := run_at;
  job.expires_at := null;
  perform save_job(job);
end $$;

-- A `keep` of 0 deletes it. One that blocks an ordered key is kept for FOREVER in job-store.ts.
create function move_to_finished(job jobs, state text, keep bigint) returns void language plpgsql as $$
begin
  delete from kv where value = job.id and key in (
    'debounce:' || (job.spec #>> '{debounce,key}'),
    -- A key with a ttl outlasts a job that completes.
    case when state <> 'completed' or not job.spec -> 'unique' ? 'ttl' then 'unique:' || (job.spec #>> '{unique,key}') end
  );
  if keep > 0 then
    job.bucket := state;
    job.finished_at := now_ms();
    job.rank := now_ms() + case when state = 'dead' and job.spec -> 'limit' ? 'ordered' then 36500 * 86400000::bigint else keep end;
    perform save_job(job);
  else
    delete from jobs where id = job.id;
    perform sync_key(job.queue, job.limit_key);
  end if;
  if state <> 'cancelled' then
    insert into totals (queue, completed, dead) values (job.queue, (state = 'completed')::integer, (state = 'dead')::integer);
  end if;
  if job.limit_key is not null then
    perform wake(job.queue);
  end if;
end $$;

create function move_with_spec(job jobs, spec jsonb, run_at bigint, is_held boolean default null) returns void language plpgsql as $$
declare
  former jobs := job;
begin
  job.spec := spec;
  job.queue := spec ->> 'queue';
  job.limit_key := spec #>> '{limit,key}';
  job.expires_at := job.expires_at - (former.spec ->> 'expires')::bigint + (spec ->> 'expires')::bigint;
  if coalesce(is_held, job.bucket = 'held' or (spec ? 'held' and not former.spec ? 'held' and not job.abandoned)) then
    perform move_to_held(job, run_at);
  else
    perform move_to_waiting(job, run_at);
  end if;
  if job.queue <> former.queue then
    insert into totals (queue) values (job.queue);
  end if;
  perform sync_key(former.queue, former.limit_key);
  perform wake(former.queue);
end $$;

-- The job begins afresh: only its place in the order and its age are kept.
create function afresh(job jobs) returns jobs language plpgsql as $$
begin
  update jobs set result = null, progress = null where id = job.id;
  job.attempts := 0;
  job.stalls := 0;
  job.expired := false;
  job.abandoned := false;
  job.started_at := null;
  job.finished_at := null;
  job.expires_at := null;
  return job;
end $$;
