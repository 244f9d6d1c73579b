-- Everything on jobs but adding them and a worker's exchange.

-- Gives false if its unique key is taken.
create function retry_finished(job jobs) returns boolean language plpgsql as $$
declare
  unique_key text := 'unique:' || (job.spec #>> '{unique,key}');
  debounce_key text := 'debounce:' || (job.spec #>> '{debounce,key}');
begin
  if value_of(unique_key) is not null then
    return false;
  elsif unique_key is not null then
    perform put_value(unique_key, job.id, (job.spec #>> '{unique,ttl}')::bigint);
  end if;
  if debounce_key is not null and value_of(debounce_key) is null then
    perform put_value(debounce_key, job.id, null);
  end if;
  perform move_to_waiting(afresh(job), now_ms());
  return true;
end $$;

-- Takes { action, id, states }. Gives the state that the job was in, or null if there is none or it cannot be retried.
create function act(request jsonb) returns text language plpgsql as $$
declare
  job jobs := find_job(request ->> 'id');
  state text := state_of(job.bucket);
  action text := request ->> 'action';
begin
  if state is null or not request -> 'states' ? state then
    return state;
  elsif action = 'abandon' and state in ('ready', 'running') then
    update jobs set abandoned = true where id = job.id;
  elsif action = 'abandon' then
    job.abandoned := true;
    perform move_to_waiting(job, now_ms());
  elsif action in ('cancel', 'delete') then
    if state = 'running' then
      perform publish('revoke', job.id);
    end if;
    perform move_to_finished(job, 'cancelled', case action when 'cancel' then (job.spec ->> 'keep')::bigint else 0 end);
  elsif action = 'approve' then
    perform move_to_waiting(job, greatest(now_ms(), job.run_at));
  elsif state = 'scheduled' then
    perform move_to_waiting(job, now_ms());
  elsif not retry_finished(job) then
    return null;
  end if;
  return state;
end $$;

create function call_act(request jsonb) returns json language plpgsql as $$
begin
  perform take_lock(1);
  return to_json(act(request));
end $$;

create function call_revise(request jsonb) returns json language plpgsql as $$
declare
  revision jsonb;
  job jobs;
begin
  perform take_lock(1);
  for revision in select jsonb_array_elements(request) loop
    job := find_job(revision ->> 'id');
    if is_waiting(job.bucket) then
      perform move_with_spec(job, revision -> 'spec', job.run_at);
    end if;
  end loop;
  return 'null';
end $$;

create function call_reschedule(request jsonb) returns json language plpgsql as $$
declare
  job jobs;
begin
  perform take_lock(1);
  job := find_job(request ->> 'id');
  job.expires_at := null;
  if job.bucket = 'held' then
    perform move_to_held(job, time_of(request));
  elsif is_waiting(job.bucket) then
    perform move_to_waiting(job, time_of(request));
  end if;
  return to_json(state_of(job.bucket));
end $$;

create function call_progress(request jsonb) returns json language plpgsql as $$
begin
  update jobs set progress = request ->> 'progress' where id = request ->> 'id' and token = request ->> 'token';
  return 'null';
end $$;

create function call_pause(request jsonb) returns json language plpgsql as $$
begin
  perform take_lock(1);
  delete from paused where queue = request ->> 'queue';
  insert into paused select request ->> 'queue' where (request -> 'paused')::boolean;
  delete from throttled where queue = request ->> 'queue' and key = '' and not (request -> 'paused')::boolean;
  insert into totals (queue) values (request ->> 'queue');
  perform wake(request ->> 'queue');
  return 'null';
end $$;

-- As `JobRow` in ../jobs.ts.
create function job_json(job jobs) returns json language plpgsql as $$
begin
  return json_build_object(
    'id', job.id, 'spec', job.spec, 'payload', job.payload, 'state', state_of(job.bucket), 'seq', job.seq, 'rank', job.rank,
    'attempts', job.attempts, 'stalls', job.stalls, 'expired', job.expired, 'abandoned', job.abandoned,
    'createdAt', job.created_at, 'runAt', job.run_at, 'expiresAt', job.expires_at, 'startedAt', job.started_at,
    'finishedAt', job.finished_at, 'result', job.result, 'progress', job.progress,
    'behind', case when job.spec -> 'limit' ? 'ordered' and is_waiting(job.bucket) then nullif(oldest_of(job.queue, job.limit_key), job.id) end
  );
end $$;

create function call_job(request jsonb) returns json language plpgsql as $$
begin
  return (select job_json(jobs) from jobs where id = request ->> 'id');
end $$;

create function size_of(job jobs) returns bigint language sql immutable as $$
  select octet_length(job.payload) + coalesce(octet_length(job.result), 0) + coalesce(octet_length(job.progress), 0)
$$;

-- Gives { jobs, hasMore }, from beyond the job with that rank and seq.
create function call_list_jobs(request jsonb) returns json language plpgsql stable as $$
declare
  in_queue text := request ->> 'queue';
  in_bucket text := request ->> 'bucket';
  last_rank bigint := request ->> 'rank';
  last_seq bigint := request ->> 'seq';
  most integer := request ->> 'limit';
  ids text[];
  wanted text;
  page json[] := '{}';
  bytes bigint := 0;
  job jobs;
begin
  if (request -> 'isBackwards')::boolean then
    ids := array(select id from jobs where queue = in_queue and bucket = in_bucket and (rank, seq) < (last_rank, last_seq) order by rank desc, seq desc limit most);
  else
    ids := array(select id from jobs where queue = in_queue and bucket = in_bucket and (rank, seq) > (last_rank, last_seq) order by rank, seq limit most);
  end if;
  foreach wanted in array ids loop
    select * into job from jobs where id = wanted;
    continue when not found;
    page := page || job_json(job);
    bytes := bytes + size_of(job);
    exit when bytes >= batch_bytes();
  end loop;
  return json_build_object('jobs', page, 'hasMore', cardinality(ids) = most or bytes >= batch_bytes());
end $$;

-- Takes the queues to leave out. Gives [name, whether it is paused, its buckets' sizes, its totals, the end of its hold]
-- for each other.
create function call_stats(request jsonb) returns json language plpgsql as $$
declare
  now bigint := start_clock();
begin
  return (
    select coalesce(json_agg(json_build_array(
      queue,
      exists (select from paused where paused.queue = sums.queue),
      (select json_object_agg(bucket, count) from (select bucket, count(*) from jobs where jobs.queue = sums.queue group by bucket) sizes),
      to_jsonb(sums) - 'queue',
      (select until from throttled where throttled.queue = sums.queue and key = '' and until > now)
    )), '[]')
    from (
      select queue, sum(enqueued) as enqueued, sum(completed) as completed, sum(retried) as retried, sum(dead) as dead,
        sum(waited) as waited, sum(ran) as ran, sum(attempts) as attempts
      from totals where not request ? queue group by queue
    ) sums
  );
end $$;
