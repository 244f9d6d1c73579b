-- The script for copying a store. ../transfer.ts reads the keys that it lists, and writes all but jobs itself.
--
-- Keys       All under the prefix.
-- Arguments  The name of a command, and then that command's own.
-- Result     The command's.
local commands = {}
local SNAPSHOTS = prefix .. 'snapshot:'

local function scan(cursor, start)
  return call('SCAN', cursor, 'MATCH', start:gsub('[%*%?%[%]\\]', '\\%0') .. '*', 'COUNT', 1000)
end

-- Takes a cursor, and what the keys start with. Gives { next cursor, keys }. It is a script so that it reaches our node.
function commands.scan()
  local cursor = take()
  return scan(cursor, take())
end

-- Copies every key in one step, with its time to live. Takes what the copies start with, and how long they last at most.
function commands.snapshot()
  local copies = take()
  local life = takeNumber()
  local cursor = '0'
  repeat
    local page = scan(cursor, prefix)
    cursor = page[1]
    for _, key in ipairs(page[2]) do
      local copy = copies .. key:sub(#prefix + 1)
      if key:sub(1, #SNAPSHOTS) ~= SNAPSHOTS and call('COPY', key, copy) == 1 then
        call('HSET', copies .. 'snapshot:ttls', copy, call('PTTL', key))
        call('PEXPIRE', copy, life)
      end
    end
  until cursor == '0'
  call('PEXPIRE', copies .. 'snapshot:ttls', life)
  return now
end

-- Takes a count, and then for each job its id, state, spec, payload, result, progress and the end of its retention.
function commands.putJobs()
  for _ = 1, takeNumber() do
    local id = take()
    local state = cjson.decode(take())
    local specText = take()
    local job = newJob(id, state, specText, take())
    for _, key in ipairs({ resultsKey, progressKey }) do
      local text = cjson.decode(take())
      if text ~= cjson.null then
        call('HSET', key, id, text)
      end
    end
    local keptUntil = takeNumber()
    if state.finishedAt then
      saveJob(job)
      call('ZADD', queueKey(job.spec.queue, state.state), int(keptUntil), id)
      setInOrder(job, state.state == 'dead')
      if job.spec.limit then
        syncLimitKey(job.spec.queue, job.spec.limit.key)
      end
    else
      local move = state.state == 'held' and moveToHeld or moveToWaiting
      move(job, state.runAt)
    end
  end
end

-- Takes the highest number that a job or a record has.
function commands.raiseSeq()
  call('SET', seqKey, int(math.max(takeNumber(), tonumber(call('GET', seqKey)) or 0)))
end

return commands[take()]()
