-- A batch is { specs, jobs }, where a job is [id, index of its spec, payload].

create function insert_jobs(specs jsonb, list jsonb) returns void language plpgsql as $$
declare
  added record;
begin
  for added in
    with
      places as materialized (
        select number - 1 as number, spec, spec ->> 'queue' as queue, spec #>> '{limit,key}' as limit_key, run_at,
          case when spec ? 'held' then 'held' else bucket_for(spec, run_at) end as bucket,
          case when spec ? 'held' then 0 else rank_for(spec, run_at) end as rank,
          case when not spec ? 'held' then run_at + (spec ->> 'expires')::bigint end as expires_at
        from jsonb_array_elements(specs) with ordinality as given (spec, number), time_of(spec) as run_at
      ),
      inserted as (
        insert into jobs (id, payload, spec, queue, limit_key, bucket, rank, created_at, run_at, expires_at)
        select job ->> 0, job ->> 2, spec, queue, limit_key, bucket, rank, now_ms(), run_at, expires_at
        from jsonb_array_elements(list) with ordinality as given (job, position)
        join places on number = (job ->> 1)::integer
        order by position
        returning queue, limit_key
      )
    select queue, limit_key, count(*) from inserted group by queue, limit_key
  loop
    insert into totals (queue, enqueued) values (added.queue, added.count);
    perform sync_key(added.queue, added.limit_key);
    perform wake(added.queue);
  end loop;
end $$;

-- Gives the id of the waiting job whose place this one has taken, if there is one.
create function debounce(new_id text, spec jsonb, new_payload text) returns text language plpgsql as $$
declare
  key text := 'debounce:' || (spec #>> '{debounce,key}');
  job jobs := find_job(value_of(key));
begin
  if not is_waiting(job.bucket) then
    perform put_value(key, new_id, null);
    return null;
  end if;
  if job.attempts > 0 then
    job.created_at := now_ms();
  end if;
  update jobs set payload = new_payload where id = job.id;
  perform move_with_spec(
    afresh(job), spec, greatest(now_ms(), least(time_of(spec), job.created_at + (spec #>> '{debounce,max}')::bigint)), spec ? 'held'
  );
  return job.id;
end $$;

-- For a duplicate, gives the id of the job that came first, and its name if that is another.
create function add_job(new_id text, new_spec jsonb, payload text, out original text, out clash text) language plpgsql as $$
declare
  unique_key text := 'unique:' || (new_spec #>> '{unique,key}');
  holder text;
begin
  if new_spec ? 'remember' then
    holder := coalesce((select spec ->> 'name' from jobs where id = new_id), value_of('id:' || new_id));
    clash := nullif(nullif(holder, ''), new_spec ->> 'name');
  end if;
  original := case when holder is not null then new_id when unique_key is not null then value_of(unique_key) end;
  if original is not null then
    return;
  end if;
  if new_spec ? 'remember' then
    perform put_value('id:' || new_id, new_spec ->> 'name', (new_spec ->> 'remember')::bigint);
  end if;
  if new_spec ? 'debounce' then
    original := debounce(new_id, new_spec, payload);
  end if;
  if original is null then
    if unique_key is not null then
      perform put_value(unique_key, new_id, (new_spec #>> '{unique,ttl}')::bigint);
    end if;
    perform insert_jobs(jsonb_build_array(new_spec), jsonb_build_array(jsonb_build_array(new_id, 0, payload)));
  end if;
end $$;

-- Whether any of its jobs concerns other jobs.
create function has_keys(batch jsonb) returns boolean language sql immutable as $$
  select batch @? '$.specs[*] ? (exists(@.remember) || exists(@.unique) || exists(@.debounce) || exists(@.limit))'
$$;

-- Gives [position from 0, id of the original, name that clashes] for each duplicate.
create function add_batch(batch jsonb) returns json language plpgsql as $$
declare
  specs jsonb := batch -> 'specs';
  next record;
  added record;
  duplicates json[] := '{}';
begin
  if not has_keys(batch) then
    perform insert_jobs(specs, batch -> 'jobs');
    return '[]';
  end if;
  for next in select job, position - 1 as position from jsonb_array_elements(batch -> 'jobs') with ordinality as given (job, position) loop
    added := add_job(next.job ->> 0, specs -> (next.job ->> 1)::integer, next.job ->> 2);
    if added.original is not null then
      duplicates := duplicates || json_build_array(next.position, added.original, added.clash);
    end if;
  end loop;
  return to_json(duplicates);
end $$;

create function call_add(request jsonb) returns json language plpgsql as $$
begin
  perform case when has_keys(request) then take_lock(1) else start_clock() end;
  return add_batch(request);
end $$;
