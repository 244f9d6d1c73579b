-- The script for a worker's round trip: it settles, renews, moves what time has made due, and then claims.
--
-- Keys       Those of job-layout.lua.
-- Arguments  The queue, the token for this claim, the length of a lease, how many jobs and bytes are wanted, the limit
--            and period of the queue's throttle (empty for none), and whether to leave expired leases alone. Then the
--            groups of completed jobs, the other settlements, and the leases to renew.
-- Result     { now, milliseconds until time alone may bring more work or -1, ids whose leases were lost,
--            the claimed ids joined by \0, their records joined by \0 }
local queue = take()
local token = take()
local leaseEnd = int(now + takeNumber())
local wanted = takeNumber()
local wantedBytes = takeNumber()
local throttle = {}
throttle.limit = takeNumber()
throttle.period = takeNumber()
local skipReclaim = takeBoolean()

local startsKey = queueKey(queue, 'starts')

-- The most jobs of each kind that one exchange moves because their time has come.
local MAX_DUE = 1000

-- Takes a token and a JSON list of the ids that were claimed with it. Gives the ids, and for each its lease, or false if
-- that is lost.
local function takeClaim()
  local claimToken = take()
  local ids = cjson.decode(take())
  local leases = callWithList('HMGET', leasesKey, ids)
  -- Jobs that were claimed together have the same lease, so the token is compared once.
  local heldLease
  for index, lease in ipairs(leases) do
    if lease == heldLease or isLeasedWith(lease, claimToken) then
      heldLease = lease
    else
      leases[index] = false
    end
  end
  return ids, leases
end

-- Takes a claim, how long its jobs are kept, JSON lists of how long they waited and ran, and if they are kept, their
-- results.
local function completeGroup()
  local ids, leases = takeClaim()
  local keep = takeNumber()
  local waited = cjson.decode(take())
  local ran = cjson.decode(take())
  local completion = newCompletion()
  local idsAndResults = {}
  local lease
  for index, id in ipairs(ids) do
    local result = keep > 0 and take()
    if leases[index] then
      lease = leases[index]
      addToCompletion(completion, id, waited[index], ran[index])
      if result then
        appendPair(idsAndResults, id, result)
      end
    end
  end
  if keep > 0 and lease then
    keepCompleted(queue, completion, idsAndResults, claimTimeOf(lease), keep)
  else
    removeCompleted(queue, completion)
  end
end

-- Takes a count, and then that many claims. Gives the ids whose leases are held, and those whose leases are lost.
local function takeRenewals()
  local held = {}
  local lost = {}
  for _ = 1, takeNumber() do
    local ids, leases = takeClaim()
    for index, id in ipairs(ids) do
      table.insert(leases[index] and held or lost, id)
    end
  end
  return held, lost
end

-- Moves what is due in a sorted set, up to a batch of it. Gives whether some may remain.
local function eachDue(part, move)
  local members = call('ZRANGEBYSCORE', queueKey(queue, part), '-inf', nowText, 'LIMIT', 0, MAX_DUE)
  local maxLoaded = bytesLoaded + BATCH_BYTES
  for _, member in ipairs(members) do
    if bytesLoaded >= maxLoaded then
      return true
    end
    move(member)
  end
  return #members == MAX_DUE
end

-- The attempt does not count. The stall does.
local function reclaim(id)
  local job = loadJob(id)
  leaveRunning(job, loadLease(id))
  job.state.attempts = job.state.attempts - 1
  job.state.stalls = (job.state.stalls or 0) + 1
  moveToWaiting(job, now)
end

local function promote(id)
  local job = loadJob(id)
  leaveBucket(job)
  moveToWaiting(job, job.state.runAt)
end

local function expire(id)
  local job = loadJob(id)
  leaveBucket(job)
  job.state.expired = true
  moveToFinished(job, 'dead', job.spec.keep)
end

local function resumeThrottled(key)
  call('ZREM', queueKey(queue, 'throttled'), key)
  syncLimitKey(queue, key)
end

-- `isPlain` is explained below. Gives what `popUndecoded` does.
local function claim(isPlain)
  local count = wanted
  if throttle.limit then
    local room = throttleRoom(startsKey, throttle)
    count = math.min(count, room)
  end
  if count == 0 or call('SISMEMBER', pausedKey, queue) == 1 then
    return {}, {}
  end
  if not isPlain and heldUntil(queue) then
    return {}, {}
  end
  local mustDecode = not isPlain and call('EXISTS', queueKey(queue, 'next'), queueKey(queue, 'expiring')) > 0
  local pop = mustDecode and popDecoded or popUndecoded
  local ids, records, isCut = pop(queue, count, wantedBytes, token)
  leaseJobs(queue, ids, token, leaseEnd)
  if throttle.limit then
    for _, id in ipairs(ids) do
      recordStart(startsKey, throttle, token .. id)
    end
  end
  return ids, records, isCut
end

-- Gives -1 if nothing waits for a time.
local function timeUntilDue(isPlain)
  local soonest = math.huge
  if throttle.limit then
    local _, roomAt = throttleRoom(startsKey, throttle)
    soonest = roomAt or soonest
  end
  local parts = isPlain and { 'running' } or { 'scheduled', 'running', 'expiring', 'throttled' }
  for _, part in ipairs(parts) do
    local first = call('ZRANGE', queueKey(queue, part), 0, 0, 'WITHSCORES')
    soonest = math.min(soonest, tonumber(first[2]) or soonest)
  end
  if soonest == math.huge then
    return -1
  end
  return math.max(0, soonest - now)
end

-- A full Redis refuses a script only if its first write could add memory. Workers must go on, as they are what frees it.
call('DEL', prefix .. 'nothing')

for _ = 1, takeNumber() do
  completeGroup()
end
for _, settlement in ipairs(takeSettlements()) do
  settle(settlement)
end

-- Before the reclaim, so that a worker which is late keeps the leases that no one has taken yet.
local held, lost = takeRenewals()
setLeaseEnds(queue, held, leaseEnd)
if not skipReclaim then
  eachDue('running', reclaim)
end

-- In a plain queue no job waits for a time or has an expiry or a limit key. Most are plain, and one command shows it.
local isPlain = 0 == call(
  'EXISTS',
  queueKey(queue, 'next'),
  queueKey(queue, 'expiring'),
  queueKey(queue, 'scheduled'),
  queueKey(queue, 'throttled')
)
local mayHaveExpiredJobs = false
if not isPlain then
  eachDue('scheduled', promote)
  mayHaveExpiredJobs = eachDue('expiring', expire)
  eachDue('throttled', resumeThrottled)
end

local ids = {}
local records = {}
local isCut = false
if not mayHaveExpiredJobs then
  ids, records, isCut = claim(isPlain)
end
local wait = -1
if #ids < wanted then
  wait = isCut and 0 or timeUntilDue(isPlain)
end

flushQueues()
return { now, wait, lost, table.concat(ids, '\0'), table.concat(records, '\0') }
