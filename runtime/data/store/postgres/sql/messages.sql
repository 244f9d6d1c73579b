create function append_to_log(message jsonb) returns void language plpgsql as $$
declare
  wanted text := message ->> 'log';
  added bigint := jsonb_array_length(message -> 'texts');
  head logs;
  entry record;
begin
  delete from logs where name = wanted and expires <= now_ms();
  insert into logs values (wanted, message ->> 'epoch', added, now_ms() + (message ->> 'ttl')::bigint)
  on conflict (name) do update set last = logs.last + added, expires = excluded.expires
  returning * into head;
  for entry in
    insert into entries
    select wanted, head.last - added + number, now_ms(), text
    from jsonb_array_elements_text(message -> 'texts') with ordinality as given (text, number)
    returning position, text
  loop
    if message ? 'topic' then
      perform publish(message ->> 'topic', head.epoch || ' ' || entry.position || ' ' || entry.text);
    end if;
  end loop;
  delete from entries where log = wanted and position <= head.last - (message ->> 'size')::bigint;
end $$;

-- Takes a list of messages to publish, and of entries to append to logs.
create function call_send(request jsonb) returns json language plpgsql as $$
declare
  message jsonb;
begin
  perform case when request @? '$[*].log' then take_lock(2) else start_clock() end;
  for message in select jsonb_array_elements(request) loop
    if message ? 'log' then
      perform append_to_log(message);
    else
      perform publish(message ->> 'topic', message ->> 'text');
    end if;
  end loop;
  return 'null';
end $$;

create function call_read_log(request jsonb) returns json language plpgsql as $$
declare
  now bigint := start_clock();
begin
  return (
    select json_build_object('epoch', epoch, 'last', last, 'entries', (
      select coalesce(json_agg(json_build_object('offset', position, 'at', at, 'text', text) order by position), '[]')
      from entries where log = name and position > (request ->> 'after')::bigint
    ))
    from logs where name = request ->> 'log' and expires > now
  );
end $$;

-- Gives the messages that have committed since the snapshot `after`, and the snapshot to go on from. A number would not
-- do, as transactions do not commit in the order of their numbers. A long text is left for `call_texts`.
create function call_receive(request jsonb) returns json language plpgsql as $$
declare
  after pg_snapshot := request ->> 'after';
begin
  return (
    select json_build_object('snapshot', pg_current_snapshot()::text, 'messages', coalesce(
      json_agg(json_build_array(seq, topic, case when octet_length(text) <= 2000 then text end, octet_length(text)) order by seq), '[]'
    ))
    from (
      select * from messages where writer >= pg_snapshot_xmax(after)
      union all
      select * from messages where writer = any (array(select pg_snapshot_xip(after)))
    ) committed
  );
end $$;

create function call_texts(request jsonb) returns json language plpgsql as $$
begin
  return (
    select coalesce(json_agg(json_build_array(seq, text)), '[]') from messages
    where seq = any (array(select jsonb_array_elements_text(request)::bigint))
  );
end $$;
