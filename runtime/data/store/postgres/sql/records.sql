-- Versioned records, and the changes to jobs that commit with them.

-- Takes a list of { collection, id, fields }. Gives [version, pairs of name and value] for each, and stops early after large ones.
create function call_read(request jsonb) returns json language plpgsql as $$
declare
  now bigint := start_clock();
  query jsonb;
  names text[];
  result json;
  results json[] := '{}';
  bytes bigint := 0;
begin
  for query in select jsonb_array_elements(request) loop
    names := array(select jsonb_array_elements_text(query -> 'fields'));
    select json_build_array(version, case when query ? 'fields'
      then (select json_agg(json_build_array(name, value)) from fields where record = seq and name = any (names))
      else (select json_agg(json_build_array(name, value)) from fields where record = seq)
    end) into result
    from records where collection = query ->> 'collection' and id = query ->> 'id' and (expires is null or expires > now);
    results := results || coalesce(result, '[0,null]');
    bytes := bytes + coalesce(octet_length(result::text), 0);
    exit when bytes >= batch_bytes();
  end loop;
  return to_json(results);
end $$;

create function write_record(change jsonb, existing bigint) returns void language plpgsql as $$
declare
  keep bigint := change ->> 'keep';
  written bigint := existing;
begin
  if existing is null or keep = 0 then
    delete from records where collection = change ->> 'collection' and id = change ->> 'id';
  end if;
  if keep = 0 then
    return;
  elsif existing is null then
    insert into records (collection, id, version, label, expires)
    values (change ->> 'collection', change ->> 'id', 1, change ->> 'label', now_ms() + keep) returning seq into written;
  else
    update records set version = version + 1, label = change ->> 'label', expires = now_ms() + keep where seq = existing;
  end if;
  if change ? 'unset' then
    delete from fields where record = written and name = any (array(select jsonb_array_elements_text(change -> 'unset')));
  end if;
  insert into fields select written, pair ->> 0, pair ->> 1 from jsonb_array_elements(change -> 'set') pair
  on conflict (record, name) do update set value = excluded.value;
end $$;

create function commit_change(change jsonb) returns text language plpgsql as $$
declare
  existing bigint;
  held_version bigint;
  one jsonb;
begin
  for one in select jsonb_array_elements(change -> 'leases') loop
    perform from jobs where id = one ->> 0 and token = one ->> 1 for update;
    if not found then
      return 'stale';
    end if;
  end loop;
  select seq, version into existing, held_version from records
  where collection = change ->> 'collection' and id = change ->> 'id' and (expires is null or expires > now_ms()) for update;
  if coalesce(held_version, 0) <> (change ->> 'version')::bigint then
    return 'conflict';
  end if;
  perform write_record(change, existing);
  perform complete_plain(change -> 'complete');
  for one in select jsonb_array_elements(change -> 'settle') loop
    perform settle(one, null);
  end loop;
  for one in select jsonb_array_elements(change -> 'act') loop
    perform act(one);
  end loop;
  if change ? 'add' then
    perform add_batch(change -> 'add');
  end if;
  return 'done';
end $$;

create function call_commit(request jsonb) returns json language plpgsql as $$
begin
  perform take_lock(1);
  return to_json(array(select commit_change(change) from jsonb_array_elements(request) change));
end $$;

-- Gives [seq, id] for each, the newest first.
create function call_list(request jsonb) returns json language plpgsql as $$
declare
  now bigint := start_clock();
  wanted text := request ->> 'collection';
  before bigint := request ->> 'before';
  most integer := request ->> 'limit';
begin
  if request ? 'label' then
    return to_json(array(
      select json_build_array(seq, id) from records
      where collection || ' label' = wanted || ' label' and label = request ->> 'label' and seq < before and (expires is null or expires > now) order by seq desc limit most
    ));
  end if;
  return to_json(array(
    select json_build_array(seq, id) from records
    where collection || ' list' = wanted || ' list' and seq < before and (expires is null or expires > now) order by seq desc limit most
  ));
end $$;
