create function change_value(change jsonb) returns json language plpgsql as $$
declare
  wanted text := change ->> 'key';
  given text := change ->> 'value';
  ttl bigint := change ->> 'ttl';
  held kv;
  total numeric;
begin
  if change ->> 'op' = 'get' then
    return to_json(value_of(wanted));
  elsif change ->> 'op' = 'set' then
    insert into kv values (wanted, given, now_ms() + ttl)
    on conflict (key) do update set value = excluded.value, expires = excluded.expires
    where change -> 'ifAbsent' is distinct from 'true' or kv.expires <= now_ms();
    return to_json(found);
  elsif change ->> 'op' = 'delete' then
    delete from kv where key = wanted and value = coalesce(given, value) and (expires is null or expires > now_ms());
    return to_json(found);
  elsif change ->> 'op' = 'extend' then
    update kv set expires = now_ms() + ttl where key = wanted and value = given and (expires is null or expires > now_ms());
    return to_json(found);
  end if;
  -- An increment. This locks the row, whether or not it changes it.
  insert into kv values (wanted, '0', now_ms() + ttl)
  on conflict (key) do update set value = '0', expires = excluded.expires where kv.expires <= now_ms();
  select * into held from kv where key = wanted;
  if held.value !~ '^-?[0-9]{1,20}$' then
    return null;
  end if;
  total := held.value::numeric + (change ->> 'by')::numeric;
  if abs(total) > 9007199254740991 then
    return null;
  end if;
  update kv set value = total where key = wanted;
  return json_build_object('value', total, 'expiresIn', held.expires - now_ms());
end $$;

-- Takes a list of changes and reads. They go by key, so that two such calls cannot deadlock, and in order within a key.
-- Gives [position, result] for each, and stops early after large values.
create function call_values(request jsonb) returns json language plpgsql as $$
declare
  next record;
  result json;
  results json[] := '{}';
  bytes bigint := 0;
begin
  perform start_clock();
  for next in
    select change, position - 1 as position from jsonb_array_elements(request) with ordinality as given (change, position)
    order by change ->> 'key' collate "C", position
  loop
    result := change_value(next.change);
    results := results || json_build_array(next.position, result);
    bytes := bytes + coalesce(octet_length(result::text), 0);
    exit when bytes >= batch_bytes();
  end loop;
  return to_json(results);
end $$;
