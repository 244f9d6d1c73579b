-- Moves a job from bucket to bucket, as the diagram in job-store.ts shows. A script that uses it ends with
-- `flushQueues`.
--
-- Arguments  What the names of the bus's channels start with.
local channelPrefix = take()

-- FOREVER in job-store.ts.
local FOREVER = 100 * 365 * 86400000

-- These gather while the script runs, so that a batch costs a few commands for each queue and not for each job.
local totalsByQueue = {}
local queuesToWake = {}

local function addToTotal(queue, name, amount)
  local totals = totalsByQueue[queue]
  if not totals then
    totals = {}
    totalsByQueue[queue] = totals
  end
  totals[name] = (totals[name] or 0) + amount
end

local function flushQueues()
  for queue, totals in pairs(totalsByQueue) do
    if totals.enqueued then
      call('SADD', queuesKey, queue)
    end
    for name, amount in pairs(totals) do
      if amount ~= 0 then
        call('HINCRBY', queueKey(queue, 'totals'), name, int(amount))
      end
    end
  end
  for queue in pairs(queuesToWake) do
    call('PUBLISH', channelPrefix .. 'wake', queue)
  end
end

-- The first half of a running job's move. The attempt and its start go from the lease into the job's state.
local function leaveRunning(job, lease)
  local queue = job.spec.queue
  local limit = job.spec.limit
  call('ZREM', queueKey(queue, 'running'), job.id)
  call('HDEL', leasesKey, job.id)
  job.state.attempts = (job.state.attempts or 0) + 1
  job.state.startedAt = claimTimeOf(lease)
  if limit then
    local running = call('HINCRBY', queueKey(queue, 'busy'), limit.key, -1)
    if running <= 0 then
      call('HDEL', queueKey(queue, 'busy'), limit.key)
    end
  end
end

-- The first half of any other job's move.
local function leaveBucket(job)
  local queue = job.spec.queue
  local limit = job.spec.limit
  call('ZREM', queueKey(queue, job.state.state), job.id)
  if job.state.expiresAt then
    call('ZREM', queueKey(queue, 'expiring'), job.id)
  end
  if limit then
    call('ZREM', queueKey(queue, 'parked'), job.id)
    call('ZREM', queueKey(queue, 'key:' .. limit.key), job.id)
  end
end

-- The second half of a move: the job is ready, now or at `runAt`. An abandoned job waits for no time.
local function moveToWaiting(job, runAt)
  local spec = job.spec
  local state = job.state
  local queue = spec.queue
  state.runAt = state.abandoned and now or runAt
  state.state = state.runAt > now and 'scheduled' or 'ready'
  if not spec.expires or state.stalls then
    state.expiresAt = nil
  else
    state.expiresAt = state.expiresAt or (state.runAt + spec.expires)
    call('ZADD', queueKey(queue, 'expiring'), int(state.expiresAt), job.id)
  end
  saveJob(job)
  if state.state == 'scheduled' then
    call('ZADD', queueKey(queue, 'scheduled'), int(state.runAt), job.id)
  elseif spec.limit then
    local rank = rankOf(spec, state.seq)
    call('ZADD', queueKey(queue, 'parked'), rank, job.id)
    call('ZADD', queueKey(queue, 'key:' .. spec.limit.key), rank, job.id)
  else
    call('ZADD', queueKey(queue, 'ready'), rankOf(spec, state.seq), job.id)
  end
  if spec.limit then
    setInOrder(job, true)
    syncLimitKey(queue, spec.limit.key)
  end
  queuesToWake[queue] = true
end

-- The second half of a move: the job waits for approval, and after that for `runAt`.
local function moveToHeld(job, runAt)
  job.state.state = 'held'
  job.state.runAt = runAt
  job.state.expiresAt = nil
  saveJob(job)
  call('ZADD', queueKey(job.spec.queue, 'held'), int(job.state.seq), job.id)
  if job.spec.limit then
    setInOrder(job, true)
    syncLimitKey(job.spec.queue, job.spec.limit.key)
  end
end

-- For a job that is in no bucket.
local function replaceSpec(job, specText)
  local former = job.spec
  setInOrder(job, false)
  job.specText = specText
  job.spec = decodeSpec(specText)
  if former.limit then
    syncLimitKey(former.queue, former.limit.key)
  end
  queuesToWake[former.queue] = true
  call('SADD', queuesKey, job.spec.queue)
end

-- The second half of a move: the job waits under a new spec.
local function moveWithSpec(job, specText, runAt)
  local former = job.spec
  local state = job.state
  replaceSpec(job, specText)
  if state.expiresAt then
    state.expiresAt = state.expiresAt - (former.expires or 0) + (job.spec.expires or 0)
  end
  if state.state == 'held' or (job.spec.held and not former.held and not state.abandoned) then
    moveToHeld(job, runAt)
  else
    moveToWaiting(job, runAt)
  end
end

-- Gives false if there is no such job, or it is running or finished.
local function loadWaitingJob(id)
  local job = not loadLease(id) and loadJob(id)
  return job and not job.state.finishedAt and job
end

local function timeOf(at, delay)
  return math.max(now, at or (now + (delay or 0)))
end

local function holdUniqueKey(id, unique)
  call('SET', uniqueKey(unique), id)
  if unique.ttl then
    call('PEXPIRE', uniqueKey(unique), int(unique.ttl))
  end
end

local function freeUniqueKey(id, unique)
  if call('GET', uniqueKey(unique)) == id then
    call('DEL', uniqueKey(unique))
  end
end

-- The second half of a move: the job is completed, dead or cancelled. A `keep` of 0 deletes it.
local function moveToFinished(job, bucket, keep)
  local spec = job.spec
  local isBlocking = bucket == 'dead' and keep > 0 and spec.limit and spec.limit.ordered
  setInOrder(job, isBlocking)
  if spec.debounce and call('GET', debounceKey(spec.debounce)) == job.id then
    call('DEL', debounceKey(spec.debounce))
  end
  if keep > 0 then
    job.state.state = bucket
    job.state.finishedAt = now
    saveJob(job)
    call('ZADD', queueKey(spec.queue, bucket), int(now + (isBlocking and FOREVER or keep)), job.id)
  else
    deleteJobs({ job.id })
  end
  -- A key with a ttl outlasts a job that completes.
  if spec.unique and not (bucket == 'completed' and spec.unique.ttl) then
    freeUniqueKey(job.id, spec.unique)
  end
  if bucket ~= 'cancelled' then
    addToTotal(spec.queue, bucket, 1)
  end
  if spec.limit then
    syncLimitKey(spec.queue, spec.limit.key)
    queuesToWake[spec.queue] = true
  end
end
