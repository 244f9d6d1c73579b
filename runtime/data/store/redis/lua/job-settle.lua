-- Stores the outcomes of attempts, for job-exchange.lua and records.lua.

-- Takes a count, and then for each settlement: id, token, outcome, time waited and time run. The outcome "removed" goes
-- on with the job's queue. Any other goes on with a duration (to keep the job, or to delay it) and a result,
-- which for a job that is handed back is its new spec or nothing.
local function takeSettlements()
  local settlements = {}
  for index = 1, takeNumber() do
    local id = take()
    local token = take()
    local outcome = take()
    local waited = takeNumber()
    local ran = takeNumber()
    local settlement = { id = id, token = token, outcome = outcome, waited = waited, ran = ran }
    if outcome == 'removed' then
      settlement.queue = take()
    else
      settlement.duration = takeNumber()
      settlement.result = take()
    end
    settlements[index] = settlement
  end
  return settlements
end

local function countAttempts(queue, count, waited, ran)
  addToTotal(queue, 'attempts', count)
  addToTotal(queue, 'waited', waited)
  addToTotal(queue, 'ran', ran)
end

local function refundStart(job, token)
  local queue = job.spec.queue
  call('ZREM', queueKey(queue, 'starts'), token .. job.id)
  if job.spec.limit then
    call('ZREM', queueKey(queue, 'starts:' .. job.spec.limit.key), token .. job.id)
  end
end

local function holdQueue(queue, delay)
  call('ZADD', queueKey(queue, 'throttled'), int(math.max(heldUntil(queue) or 0, now + delay)), '')
end

-- A job that has been replaced would otherwise run after the newer one, with its older input.
local function waitAgain(job, delay)
  local debounce = job.spec.debounce
  if delay > 0 and debounce and call('GET', debounceKey(debounce)) ~= job.id then
    moveToFinished(job, 'cancelled', job.spec.keep)
  else
    moveToWaiting(job, now + delay)
  end
end

local function handBack(job, settlement)
  job.state.attempts = job.state.attempts - 1
  if settlement.outcome == 'declined' then
    refundStart(job, settlement.token)
  elseif settlement.outcome == 'backedOff' then
    holdQueue(job.spec.queue, settlement.duration)
  end
  if settlement.result == '' then
    waitAgain(job, settlement.duration)
  else
    moveWithSpec(job, settlement.result, now + settlement.duration)
  end
end

-- Does nothing if the lease has been lost. It is not for the outcome "removed".
local function settle(settlement)
  local lease = loadLease(settlement.id)
  if not isLeasedWith(lease, settlement.token) then
    return
  end
  local job = loadJob(settlement.id)
  local outcome = settlement.outcome
  leaveRunning(job, lease)
  if outcome == 'released' or outcome == 'declined' or outcome == 'backedOff' then
    handBack(job, settlement)
    return
  end
  countAttempts(job.spec.queue, 1, settlement.waited, settlement.ran)
  if outcome == 'retried' or settlement.duration > 0 then
    call('HSET', resultsKey, job.id, settlement.result)
  end
  if outcome == 'retried' then
    addToTotal(job.spec.queue, 'retried', 1)
    waitAgain(job, settlement.duration)
  else
    moveToFinished(job, outcome, settlement.duration)
  end
end

-- A completion gathers the jobs of one queue that `isPlainCompletion` in job-store.ts picks out. They hold no key, so
-- they are completed together in a few commands.
local function newCompletion()
  return { ids = {}, count = 0, waited = 0, ran = 0 }
end

-- The job's lease must have been checked.
local function addToCompletion(completion, id, waited, ran)
  local count = completion.count + 1
  completion.count = count
  completion.ids[count] = id
  completion.waited = completion.waited + waited
  completion.ran = completion.ran + ran
end

local function endLeases(queue, completion)
  callWithList('HDEL', leasesKey, completion.ids)
  callWithList('ZREM', queueKey(queue, 'running'), completion.ids)
  addToTotal(queue, 'completed', completion.count)
  countAttempts(queue, completion.count, completion.waited, completion.ran)
end

local function removeCompleted(queue, completion)
  if completion.count > 0 then
    endLeases(queue, completion)
    deleteJobs(completion.ids)
  end
end

-- For at least one job, all of one claim.
local function keepCompleted(queue, completion, idsAndResults, startedAt, keep)
  local ids = completion.ids
  local keptUntil = int(now + keep)
  local complete = completingRecords(startedAt)
  local idsAndRecords = {}
  local scoresAndIds = {}
  for index, record in ipairs(callWithList('HMGET', jobsKey, ids)) do
    idsAndRecords[index * 2 - 1] = ids[index]
    idsAndRecords[index * 2] = complete(record)
    scoresAndIds[index * 2 - 1] = keptUntil
    scoresAndIds[index * 2] = ids[index]
  end
  endLeases(queue, completion)
  callWithList('HSET', jobsKey, idsAndRecords)
  callWithList('HSET', resultsKey, idsAndResults)
  callWithList('ZADD', queueKey(queue, 'completed'), scoresAndIds)
end
