-- Takes jobs from the head of a queue and leases them, for job-exchange.lua. It takes no arguments.

-- Redis keeps a small hash or sorted set as a flat list, which it searches from the start. One value of more than 64
-- bytes makes it use a real table, which is much quicker for a batch. No id can be this, as none has a control character.
local LONG_VALUE = string.rep('\1', 65)
local LARGE_BATCH = 16

-- How many records to read next. Their sizes show only once they are read, so the first page is a sample.
local function nextPageSize(countSoFar, bytesSoFar)
  if countSoFar == 0 then
    return LARGE_BATCH
  end
  return bytesSoFar / countSoFar < 16384 and 48 or 4
end

-- Sets when the leases of running jobs end.
local function setLeaseEnds(queue, ids, leaseEnd)
  local scoresAndIds = {}
  for index, id in ipairs(ids) do
    scoresAndIds[index * 2 - 1] = leaseEnd
    scoresAndIds[index * 2] = id
  end
  callWithList('ZADD', queueKey(queue, 'running'), scoresAndIds)
end

local function leaseJobs(queue, ids, token, leaseEnd)
  if #ids == 0 then
    return
  end
  local lease = encodeLease(token)
  local idsAndLeases = {}
  for index, id in ipairs(ids) do
    idsAndLeases[index * 2 - 1] = id
    idsAndLeases[index * 2] = lease
  end
  -- This field stays, so the hash is never empty, and never starts again as a list.
  appendPair(idsAndLeases, '', LONG_VALUE)
  callWithList('HSET', leasesKey, idsAndLeases)

  if #ids < LARGE_BATCH then
    setLeaseEnds(queue, ids, leaseEnd)
    return
  end
  -- This member must not stay, as it would be counted as a running job.
  call('ZADD', queueKey(queue, 'running'), 0, LONG_VALUE)
  setLeaseEnds(queue, ids, leaseEnd)
  call('ZREM', queueKey(queue, 'running'), LONG_VALUE)
end

-- For a queue where no ready job has an expiry or a limit key, so that no record need be decoded. Gives ids, records,
-- and whether it stopped at `maxBytes`.
local function popUndecoded(queue, count, maxBytes)
  local readyKey = queueKey(queue, 'ready')
  local ids = call('ZRANGE', readyKey, 0, count - 1)
  local records = {}
  local taken = 0
  local bytes = 0
  while taken < #ids and bytes < maxBytes do
    local last = math.min(taken + nextPageSize(taken, bytes), #ids)
    local page = call('HMGET', jobsKey, unpack(ids, taken + 1, last))
    for index = 1, #page do
      taken = taken + 1
      records[taken] = page[index]
      bytes = bytes + #page[index]
      if bytes >= maxBytes then
        break
      end
    end
  end
  for index = #ids, taken + 1, -1 do
    ids[index] = nil
  end
  if #ids > 0 then
    call('ZREMRANGEBYRANK', readyKey, 0, #ids - 1)
  end
  return ids, records, bytes >= maxBytes
end

-- Counts a claimed job against its limit key. Gives whether the key's next job has become ready.
local function chargeLimitKey(job, token)
  local queue = job.spec.queue
  local limit = job.spec.limit
  -- It leaves the ready jobs first, or `syncLimitKey` would park it.
  call('ZREM', queueKey(queue, 'ready'), job.id)
  call('ZREM', queueKey(queue, 'key:' .. limit.key), job.id)
  call('HINCRBY', queueKey(queue, 'busy'), limit.key, 1)
  if limit.throttle then
    recordStart(queueKey(queue, 'starts:' .. limit.key), limit.throttle, token .. job.id)
  end
  return syncLimitKey(queue, limit.key)
end

-- The same for any queue.
local function popDecoded(queue, count, maxBytes, token)
  local readyKey = queueKey(queue, 'ready')
  local ids = {}
  local records = {}
  local bytes = 0
  local isOneByOne = false
  while #ids < count and bytes < maxBytes do
    local pageSize = isOneByOne and 1 or nextPageSize(#ids, bytes)
    local pageIds = call('ZRANGE', readyKey, 0, math.min(pageSize, count - #ids) - 1)
    if #pageIds == 0 then
      break
    end
    local pageRecords = callWithList('HMGET', jobsKey, pageIds)
    local popped = {}
    for index, id in ipairs(pageIds) do
      local job = decodeRecord(id, pageRecords[index])
      popped[index] = id
      ids[#ids + 1] = id
      records[#records + 1] = pageRecords[index]
      bytes = bytes + #pageRecords[index]
      if job.state.expiresAt then
        call('ZREM', queueKey(queue, 'expiring'), id)
      end
      -- The key's next job may rank before the rest of this page, so from here on they are read one at a time.
      if job.spec.limit and chargeLimitKey(job, token) then
        isOneByOne = true
        break
      end
      if bytes >= maxBytes then
        break
      end
    end
    callWithList('ZREM', readyKey, popped)
  end
  return ids, records, bytes >= maxBytes
end
