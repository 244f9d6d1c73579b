-- The limits that jobs share: a queue's throttle, and each limit key's concurrency and throttle. It takes no arguments.
--
-- Of a key's jobs that are due, at most one is ready, and only while the key has room. The others are parked. So a claim
-- never has to search past jobs that it may not take.

-- Gives how many more may start now and, if that is none, when the next may. Starts under a longer period do not count.
local function throttleRoom(startsKey, throttle)
  call('ZREMRANGEBYSCORE', startsKey, '-inf', nowText)
  local room = throttle.limit - call('ZCOUNT', startsKey, '-inf', int(now + throttle.period))
  if room > 0 then
    return room
  end
  local oldest = call('ZRANGE', startsKey, 0, 0, 'WITHSCORES')
  return 0, tonumber(oldest[2])
end

-- `name` tells this start from all others.
local function recordStart(startsKey, throttle, name)
  call('ZADD', startsKey, int(now + throttle.period), name)
  if call('PTTL', startsKey) < throttle.period then
    call('PEXPIRE', startsKey, int(throttle.period))
  end
end

-- Gives false unless a job has asked for the whole queue to wait, and that time is still to come.
local function heldUntil(queue)
  local ending = tonumber(call('ZSCORE', queueKey(queue, 'throttled'), '')) or 0
  return ending > now and ending
end

local function parkReadyJob(queue, key)
  local nextKey = queueKey(queue, 'next')
  local id = call('HGET', nextKey, key)
  if not id then
    return
  end
  call('HDEL', nextKey, key)
  local rank = call('ZSCORE', queueKey(queue, 'ready'), id)
  if rank then
    call('ZREM', queueKey(queue, 'ready'), id)
    call('ZADD', queueKey(queue, 'parked'), rank, id)
  end
end

-- A job keeps its place in an ordered key until it has completed, or is cancelled or deleted.
local function setInOrder(job, isIn)
  local limit = job.spec.limit
  if not (limit and limit.ordered) then
    return
  end
  local orderKey = queueKey(job.spec.queue, 'order:' .. limit.key)
  if isIn then
    call('ZADD', orderKey, int(job.state.seq), job.id)
  else
    call('ZREM', orderKey, job.id)
  end
end

-- A process of release 0.1.0 finishes a job without taking it out of the order, so such jobs are taken out here.
local function oldestOf(queue, key)
  local orderKey = queueKey(queue, 'order:' .. key)
  while true do
    local id = call('ZRANGE', orderKey, 0, 0)[1]
    local job = id and loadJob(id)
    if not id or (job and job.state.state ~= 'completed' and job.state.state ~= 'cancelled') then
      return id
    end
    call('ZREM', orderKey, id)
  end
end

-- Makes the key's first job the only one that is ready, or none if the key is full. Gives whether one is ready.
local function syncLimitKey(queue, key)
  parkReadyJob(queue, key)
  local first = call('ZRANGE', queueKey(queue, 'key:' .. key), 0, 0, 'WITHSCORES')
  local id = first[1]
  local rank = first[2]
  if not id then
    return false
  end
  local limit = loadJob(id).spec.limit
  if limit.ordered then
    id = oldestOf(queue, key)
    rank = id and call('ZSCORE', queueKey(queue, 'key:' .. key), id)
    if not rank then
      return false
    end
  end
  if limit.concurrency then
    local running = tonumber(call('HGET', queueKey(queue, 'busy'), key)) or 0
    if running >= limit.concurrency then
      return false
    end
  end
  if limit.throttle then
    local room, roomAt = throttleRoom(queueKey(queue, 'starts:' .. key), limit.throttle)
    if room == 0 then
      call('ZADD', queueKey(queue, 'throttled'), int(roomAt), key)
      return false
    end
  end
  call('ZREM', queueKey(queue, 'parked'), id)
  call('ZADD', queueKey(queue, 'ready'), rank, id)
  call('HSET', queueKey(queue, 'next'), key, id)
  return true
end
