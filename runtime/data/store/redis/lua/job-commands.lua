-- The script for everything on jobs but a worker's exchange.
--
-- Keys       Those of job-layout.lua.
-- Arguments  The name of a command, and then that command's own.
-- Result     The command's.
local commands = {}

-- Gives { id, record, lease, result, progress, oldest job of its ordered key }, or false if there is no such job.
local function readJob(id)
  local record = call('HGET', jobsKey, id)
  if not record then
    return false
  end
  local spec = decodeRecord(id, record).spec
  local oldest = spec.limit and spec.limit.ordered and oldestOf(spec.queue, spec.limit.key) or false
  return { id, record, loadLease(id), call('HGET', resultsKey, id), call('HGET', progressKey, id), oldest }
end

-- Takes a batch. Gives its duplicates, as `addBatch` does.
function commands.add()
  return addBatch(takeBatch())
end

-- Takes an action. Gives what `act` does.
function commands.act()
  return act(takeAction())
end

-- Takes a count, and then an id and a spec for each job.
function commands.revise()
  for _ = 1, takeNumber() do
    local id = take()
    local specText = take()
    local job = loadWaitingJob(id)
    if job then
      leaveBucket(job)
      moveWithSpec(job, specText, job.state.runAt or job.state.createdAt)
    end
  end
end

-- Takes an id, a time and a delay, of which one is empty. Gives the state that the job was in, or false.
function commands.reschedule()
  local id = take()
  local at = takeNumber()
  local delay = takeNumber()
  local job = loadWaitingJob(id)
  if not job then
    local other = loadJob(id)
    return other and (loadLease(id) and 'running' or other.state.state)
  end
  local state = job.state.state
  leaveBucket(job)
  job.state.expiresAt = nil
  local move = state == 'held' and moveToHeld or moveToWaiting
  move(job, timeOf(at, delay))
  return state
end

-- Takes an id. Gives what `readJob` does.
function commands.get()
  return readJob(take())
end

-- Takes an id, a token and the progress. Does nothing if the lease has been lost.
function commands.updateProgress()
  local id = take()
  local token = take()
  local progress = take()
  if isLeasedWith(loadLease(id), token) then
    call('HSET', progressKey, id, progress)
  end
end

-- Takes a queue, and whether it is to be paused.
function commands.pause()
  local queue = take()
  local isPaused = takeBoolean()
  call(isPaused and 'SADD' or 'SREM', pausedKey, queue)
  if not isPaused then
    call('ZREM', queueKey(queue, 'throttled'), '')
  end
  call('SADD', queuesKey, queue)
  queuesToWake[queue] = true
end

-- Gives pairs of id and score. The last job shown may have gone since, so it is put back for a moment to find its place.
local function pageAfter(key, isBackwards, limit, lastScore, lastId)
  local rangeCommand = isBackwards and 'ZREVRANGE' or 'ZRANGE'
  local rankCommand = isBackwards and 'ZREVRANK' or 'ZRANK'
  if lastId == '' then
    return call(rangeCommand, key, 0, limit - 1, 'WITHSCORES')
  end
  local currentScore = call('ZSCORE', key, lastId)
  call('ZADD', key, lastScore, lastId)
  local start = call(rankCommand, key, lastId)
  call('ZREM', key, lastId)
  local page = call(rangeCommand, key, start, start + limit - 1, 'WITHSCORES')
  if currentScore then
    call('ZADD', key, currentScore, lastId)
  end
  return page
end

-- Takes a queue, a bucket, whether to go backwards, a limit, and the score and id of the last job shown (an empty id
-- for the first page). Gives { score of the page's last job if there may be more, jobs }.
function commands.list()
  local queue = take()
  local bucket = take()
  local isBackwards = takeBoolean()
  local limit = takeNumber()
  local lastScore = take()
  local lastId = take()
  local page = pageAfter(queueKey(queue, bucket), isBackwards, limit, lastScore, lastId)
  local jobs = {}
  local bytes = 0
  for index = 1, #page, 2 do
    local job = readJob(page[index])
    jobs[#jobs + 1] = job
    bytes = bytes + #job[2] + #(job[4] or '') + #(job[5] or '')
    if #jobs == limit or bytes >= BATCH_BYTES then
      return { page[index + 1], jobs }
    end
  end
  return { '', jobs }
end

-- Takes a list of buckets and a list of totals. Gives { name, 1 if paused, sizes of buckets, totals, end of its
-- hold or false } for each queue.
function commands.stats()
  local buckets = takeList()
  local totalNames = takeList()
  local rows = {}
  for _, queue in ipairs(call('SMEMBERS', queuesKey)) do
    local counts = {}
    for index, bucket in ipairs(buckets) do
      counts[index] = call('ZCARD', queueKey(queue, bucket))
    end
    local totals = callWithList('HMGET', queueKey(queue, 'totals'), totalNames)
    rows[#rows + 1] = { queue, call('SISMEMBER', pausedKey, queue), counts, totals, heldUntil(queue) }
  end
  return rows
end

-- Deletes finished jobs whose retention has ended. Takes a limit for each bucket. Gives 1 if there may be more.
function commands.tidy()
  local limit = takeNumber()
  local hasMore = false
  for _, queue in ipairs(call('SMEMBERS', queuesKey)) do
    for _, bucket in ipairs({ 'completed', 'dead', 'cancelled' }) do
      local ids = call('ZRANGEBYSCORE', queueKey(queue, bucket), '-inf', nowText, 'LIMIT', 0, limit)
      callWithList('ZREM', queueKey(queue, bucket), ids)
      deleteJobs(ids)
      hasMore = hasMore or #ids == limit
    end
  end
  return hasMore and 1 or 0
end

local command = commands[take()]
local reply = command()
flushQueues()
return reply
