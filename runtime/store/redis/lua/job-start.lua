-- Adds one ordinary job. If nothing stands before it, it is leased to the caller without ever being ready.
local queue, token, leaseTime, priority, specText, id, payload = take(), take(), takeNumber(), takeNumber(), take(), take(), take()
local seq, readyKey = call('INCRBY', prefix .. 'seq', '1'), queueKey(queue, 'ready')
local isFirst = call('EXISTS', readyKey) == 0 and call('SISMEMBER', prefix .. 'paused', queue) == 0

call('HSET', jobsKey, id, readyHead(seq) .. readyTail(specText) .. payload)
if isFirst then
  call('HSET', leasesKey, id, token .. ' ' .. int(now))
  call('ZADD', queueKey(queue, 'running'), int(now + leaseTime), id)
else
  call('ZADD', readyKey, rankOf({ priority = priority }, seq), id)
  woken[queue] = true
end
tally(queue, 'enqueued', 1)
done()
return isFirst and now
