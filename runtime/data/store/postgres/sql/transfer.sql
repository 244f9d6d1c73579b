-- The whole store as the items of ../../transfer.ts, and back.

create function all_items() returns setof json language plpgsql stable as $$
declare
  now bigint := floor(extract(epoch from transaction_timestamp()) * 1000);
begin
  return query select json_build_object('kind', 'value', 'key', key, 'value', value, 'expires', expires)
  from kv where expires is null or expires > now;
  return query select json_build_object('kind', 'queue', 'name', one ->> 0, 'paused', one -> 1, 'totals', one -> 3)
  from json_array_elements(call_stats('[]')) one;
  return query select json_build_object('kind', 'starts', 'queue', queue, 'key', key, 'count', count, 'expires', ends)
  from starts where ends > now;
  return query select json_build_object('kind', 'hold', 'queue', queue, 'expires', until) from throttled where key = '' and until > now;
  return query select json_build_object('kind', 'job', 'job', job_json(jobs)) from jobs;
  return query select json_build_object(
    'kind', 'record', 'collection', collection, 'id', id, 'seq', seq, 'version', version, 'label', label, 'expires', expires,
    'fields', to_json(array(select json_build_array(name, value) from fields where record = seq))
  ) from records where expires is null or expires > now;
  return query select json_build_object(
    'kind', 'log', 'name', name, 'epoch', epoch, 'last', last, 'expires', expires,
    'entries', to_json(array(select json_build_object('offset', position, 'at', at, 'text', text) from entries where log = name order by position))
  ) from logs where expires > now;
end $$;

create function put_job(item jsonb) returns void language plpgsql as $$
declare
  spec jsonb := item -> 'spec';
  state text := item ->> 'state';
  run_at bigint := item ->> 'runAt';
  is_timed boolean := state in ('scheduled', 'ready');
begin
  insert into jobs values (
    (item ->> 'seq')::bigint, case when is_timed then rank_for(spec, run_at) else coalesce((item ->> 'expires')::bigint, 0) end,
    (item ->> 'createdAt')::bigint, run_at, (item ->> 'expiresAt')::bigint, (item ->> 'startedAt')::bigint, (item ->> 'finishedAt')::bigint,
    (item ->> 'attempts')::integer, (item ->> 'stalls')::integer, (item -> 'expired')::boolean, (item -> 'abandoned')::boolean,
    item ->> 'id', spec ->> 'queue', case when is_timed then bucket_for(spec, run_at) else state end, spec #>> '{limit,key}', null,
    spec, item ->> 'payload', item ->> 'result', item ->> 'progress'
  );
  perform sync_key(spec ->> 'queue', spec #>> '{limit,key}');
end $$;

create function call_put(request jsonb) returns json language plpgsql as $$
declare
  item jsonb;
  expires bigint;
  highest bigint := (select last_value from arrival);
begin
  perform take_lock(1);
  for item in select jsonb_array_elements(request) loop
    expires := item ->> 'expires';
    highest := greatest(highest, (item ->> 'seq')::bigint);
    case item ->> 'kind'
      when 'value' then
        perform put_value(item ->> 'key', item ->> 'value', expires - now_ms());
      when 'queue' then
        insert into totals select * from jsonb_populate_record(null::totals, (item -> 'totals') || jsonb_build_object('queue', item -> 'name'));
        insert into paused select item ->> 'name' where (item -> 'paused')::boolean;
      when 'starts' then
        perform count_starts(item ->> 'queue', item ->> 'key', '{"period": 0}', expires, (item ->> 'count')::bigint);
      when 'hold' then
        insert into throttled values (item ->> 'queue', '', expires);
      when 'job' then
        perform put_job(item);
      when 'record' then
        insert into records values ((item ->> 'seq')::bigint, (item ->> 'version')::bigint, expires, item ->> 'collection', item ->> 'id', item ->> 'label');
        insert into fields select (item ->> 'seq')::bigint, pair ->> 0, pair ->> 1 from jsonb_array_elements(item -> 'fields') pair;
      when 'log' then
        insert into logs values (item ->> 'name', item ->> 'epoch', (item ->> 'last')::bigint, expires);
        insert into entries select item ->> 'name', (entry ->> 'offset')::bigint, (entry ->> 'at')::bigint, entry ->> 'text'
        from jsonb_array_elements(item -> 'entries') entry;
    end case;
  end loop;
  perform setval('arrival', highest);
  return 'null';
end $$;

-- Takes the key of the one value to keep.
create function call_clear(request jsonb) returns json language plpgsql as $$
begin
  truncate jobs, paused, totals, starts, throttled, records, fields, logs, entries, messages;
  delete from kv where key <> request ->> 'except';
  return 'null';
end $$;
