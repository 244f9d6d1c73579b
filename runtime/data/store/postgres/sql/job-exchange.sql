-- A worker's round trip. For plain jobs it is a few statements on whole batches, and takes no lock but their rows'.
--
-- No statement here or elsewhere joins a large table by its key. After a vacuum that found it empty, the planner would
-- read it whole for each row of the other side. `= any` leaves it no such choice.

-- Completes groups of jobs that hold no key. Each has a queue, a token and a time to keep them, and lists of their ids,
-- results, times waited and times run.
create function complete_plain(groups jsonb) returns void language plpgsql as $$
declare
  one jsonb;
  ids text[];
  held text[];
  given_token text;
  keep bigint;
  results jsonb;
  now bigint := now_ms();
begin
  for one in select jsonb_array_elements(groups) loop
    ids := array(select jsonb_array_elements_text(one -> 'ids'));
    given_token := one ->> 'token';
    keep := one -> 'keep';
    results := one -> 'results';
    if keep = 0 then
      with removed as (delete from jobs where id = any (ids) and token = given_token returning id)
      select array_agg(id) into held from removed;
    else
      with kept as (
        update jobs set bucket = 'completed', rank = now + keep, finished_at = now, token = null,
          result = results ->> (array_position(ids, id) - 1)
        where id = any (ids) and token = given_token returning id
      )
      select array_agg(id) into held from kept;
    end if;
    continue when held is null;
    insert into totals (queue, completed, attempts, waited, ran)
    select one ->> 'queue', count(*), count(*), sum(waited::bigint), sum(ran::bigint)
    from rows from (unnest(ids), jsonb_array_elements(one -> 'waited'), jsonb_array_elements(one -> 'ran')) as given (id, waited, ran)
    where cardinality(held) = cardinality(ids) or id = any (held);
  end loop;
end $$;

-- A job that has been replaced would otherwise run after the newer one, with its older input.
create function wait_again(job jobs, delay bigint) returns void language plpgsql as $$
begin
  if delay > 0 and job.spec ? 'debounce' and value_of('debounce:' || (job.spec #>> '{debounce,key}')) is distinct from job.id then
    perform move_to_finished(job, 'cancelled', (job.spec ->> 'keep')::bigint);
  else
    perform move_to_waiting(job, now_ms() + delay);
  end if;
end $$;

-- Does nothing if the lease has been lost. `throttle` is the queue's.
create function settle(settlement jsonb, throttle jsonb) returns void language plpgsql as $$
declare
  job jobs := find_job(settlement ->> 'id');
  outcome text := settlement ->> 'type';
  delay bigint := settlement ->> 'delay';
begin
  if job.token is distinct from settlement ->> 'token' then
    return;
  end if;
  if settlement ? 'result' then
    update jobs set result = settlement ->> 'result' where id = job.id;
    insert into totals (queue, attempts, retried, waited, ran)
    values (job.queue, 1, (outcome = 'retried')::integer, (settlement -> 'waited')::bigint, (settlement -> 'ran')::bigint);
  else
    job.attempts := job.attempts - 1;
  end if;
  if outcome = 'declined' then
    perform count_starts(job.queue, '', throttle, job.started_at, -1);
    perform count_starts(job.queue, job.limit_key, job.spec #> '{limit,throttle}', job.started_at, -1);
  elsif outcome = 'backedOff' then
    insert into throttled values (job.queue, '', now_ms() + delay)
    on conflict (queue, key) do update set until = greatest(throttled.until, excluded.until);
  end if;
  if settlement ? 'spec' then
    perform move_with_spec(job, settlement -> 'spec', now_ms() + delay);
  elsif delay is not null then
    perform wait_again(job, delay);
  else
    perform move_to_finished(job, outcome, (settlement ->> 'keep')::bigint);
  end if;
end $$;

create function next_due(in_queue text) returns bigint language plpgsql as $$
begin
  return least(
    (select min(rank) from jobs where queue = in_queue and bucket = 'scheduled'),
    (select min(rank) from jobs where queue = in_queue and bucket = 'running'),
    (select min(expires_at) from jobs where queue || ' expiry' = in_queue || ' expiry' and expires_at is not null and bucket || '' in ('scheduled', 'ready', 'parked')),
    (select min(until) from throttled where queue = in_queue)
  );
end $$;

-- Unlike `next_due`, it reads no further than now, and so passes none of the dead entries that recent leases have left.
create function has_due(in_queue text, now bigint) returns boolean language plpgsql as $$
begin
  return least(
    (select min(rank) from jobs where queue = in_queue and bucket = 'scheduled' and rank <= now),
    (select min(rank) from jobs where queue = in_queue and bucket = 'running' and rank <= now),
    (select min(expires_at) from jobs where queue || ' expiry' = in_queue || ' expiry' and expires_at <= now and bucket || '' in ('scheduled', 'ready', 'parked')),
    (select min(until) from throttled where queue = in_queue and until <= now)
  ) is not null;
end $$;

-- Moves up to 1,000 jobs of each kind whose time has come. Gives false while expired jobs remain, which must not be claimed.
create function sweep(in_queue text, skips_reclaim boolean) returns boolean language plpgsql as $$
declare
  now bigint := now_ms();
  due text;
  job jobs;
  expired integer := 0;
begin
  for due in select id from jobs where queue = in_queue and bucket = 'running' and rank <= now and not skips_reclaim
    order by rank limit 1000 for update skip locked
  loop
    job := find_job(due);
    job.attempts := job.attempts - 1;
    job.stalls := job.stalls + 1;
    perform move_to_waiting(job, now);
  end loop;
  for due in select id from jobs where queue = in_queue and bucket = 'scheduled' and rank <= now order by rank limit 1000 loop
    job := find_job(due);
    perform move_to_waiting(job, job.run_at);
  end loop;
  for due in select id from jobs where queue || ' expiry' = in_queue || ' expiry' and expires_at <= now and bucket || '' in ('scheduled', 'ready', 'parked')
    limit 1000 for update skip locked
  loop
    job := find_job(due);
    job.expired := true;
    expired := expired + 1;
    perform move_to_finished(job, 'dead', (job.spec ->> 'keep')::bigint);
  end loop;
  for due in
    delete from throttled where queue = in_queue and key = any (array(select key from throttled where queue = in_queue and until <= now limit 1000))
    returning key
  loop
    perform sync_key(in_queue, nullif(due, ''));
  end loop;
  return expired < 1000;
end $$;

-- Leases jobs from the head of a queue, up to the one that passes `most_bytes`. Only with `has_lock` may they have limit keys.
create function lease_jobs(request jsonb, most bigint, most_bytes bigint, has_lock boolean, out jobs_json text, out count bigint, out bytes bigint, out last_id text)
language plpgsql as $$
declare
  in_queue text := request ->> 'queue';
  new_token text := request ->> 'token';
  now bigint := now_ms();
  lease_end bigint := now + (request ->> 'lease')::bigint;
begin
  with
    first as materialized (
      select ctid as place, rank, seq, octet_length(payload) as size from jobs
      where queue = in_queue and bucket = 'ready' and (has_lock or limit_key is null)
      order by rank, seq limit most for update skip locked
    ),
    placed as (select place, size, row_number() over line as position, sum(size) over line - size as before from first window line as (order by rank, seq rows unbounded preceding)),
    leased as (
      update jobs set bucket = 'running', rank = lease_end, token = new_token, attempts = attempts + 1, started_at = now
      from placed where jobs.ctid = place and before < most_bytes
      -- By hand, as json_build_array looks up each type for each row.
      returning position, size, jobs.id, concat('[', to_json(jobs.id), ',', to_json(spec::text), ',', to_json(payload), ',', attempts, ',', stalls, ',', run_at, ',', abandoned::text, ']') as job
    )
  select string_agg(job, ',' order by position), count(*), coalesce(sum(size), 0), max(id) into jobs_json, count, bytes, last_id from leased;
end $$;

-- A key's next job may rank before the rest, so where there are keys the jobs are taken one at a time.
create function claim(request jsonb, most bigint, has_keys boolean, out jobs_json text, out count bigint, out is_cut boolean) language plpgsql as $$
declare
  bytes_left bigint := request ->> 'claimBytes';
  parts text[] := '{}';
  leased record;
  job jobs;
begin
  count := 0;
  while count < most and bytes_left > 0 loop
    leased := lease_jobs(request, case when has_keys then 1 else most end, bytes_left, has_keys);
    exit when leased.count = 0;
    parts := parts || leased.jobs_json;
    count := count + leased.count;
    bytes_left := bytes_left - leased.bytes;
    exit when not has_keys;
    job := find_job(leased.last_id);
    perform count_starts(job.queue, job.limit_key, job.spec #> '{limit,throttle}', now_ms(), 1);
    perform sync_key(job.queue, job.limit_key);
  end loop;
  jobs_json := array_to_string(parts, ',');
  is_cut := bytes_left <= 0;
end $$;

-- Each lease is [id, token]. Gives the ids of those that are lost.
create function renew(leases jsonb, lease_end bigint) returns json language plpgsql as $$
declare
  lease jsonb;
  lost text[] := '{}';
begin
  for lease in select jsonb_array_elements(leases) loop
    update jobs set rank = lease_end where id = lease ->> 0 and token = lease ->> 1;
    if not found then
      lost := lost || (lease ->> 0);
    end if;
  end loop;
  return to_json(lost);
end $$;

create function has_ready_keys(in_queue text) returns boolean language plpgsql as $$
begin
  return (select limit_key from jobs where queue || ' ' || bucket = in_queue || ' ready' and limit_key is not null order by limit_key limit 1) is not null;
end $$;

create function call_exchange(request jsonb) returns json language plpgsql as $$
declare
  in_queue text := request ->> 'queue';
  throttle jsonb := request -> 'throttle';
  wanted bigint := request ->> 'claim';
  now bigint := start_clock();
  -- The lock comes before any row's, or two calls could each wait for the other.
  has_lock boolean := throttle is not null or jsonb_array_length(request -> 'settle') > 0
    or (request ->> 'lease')::bigint <= 0 or has_due(in_queue, now) or has_ready_keys(in_queue);
  is_open boolean := true;
  allowed bigint := wanted;
  settlement jsonb;
  lost json := '[]';
  claimed record;
  room record;
  due bigint;
begin
  if has_lock then
    now := take_lock(1);
  end if;
  perform complete_plain(request -> 'complete');
  for settlement in select jsonb_array_elements(request -> 'settle') loop
    perform settle(settlement, throttle);
  end loop;
  if jsonb_array_length(request -> 'renew') > 0 then
    lost := renew(request -> 'renew', now + (request ->> 'lease')::bigint);
  end if;
  if has_lock and has_due(in_queue, now) then
    is_open := sweep(in_queue, (request -> 'skipReclaim')::boolean);
  end if;

  if not is_open or exists (select from paused where queue = in_queue)
    or exists (select from throttled where queue = in_queue and key = '' and until > now) then
    allowed := 0;
  elsif throttle is not null then
    allowed := least(allowed, (room_under(in_queue, '', throttle)).free);
  end if;
  claimed := claim(request, allowed, has_lock and has_ready_keys(in_queue));
  perform count_starts(in_queue, '', throttle, now, claimed.count);

  if claimed.count < wanted then
    due := case when claimed.is_cut then now else next_due(in_queue) end;
    if throttle is not null then
      room := room_under(in_queue, '', throttle);
      due := least(due, case when room.free = 0 then room.until end);
    end if;
  end if;
  return json_build_object(
    'now', now, 'lost', lost, 'claimed', ('[' || claimed.jobs_json || ']')::json,
    'wait', case when due is not null then greatest(0, due - now) end
  );
end $$;
