-- The script that tries each command that the other scripts use, so that a Redis which refuses one is found out at once.
--
-- Keys       probe:string, probe:hash, probe:list, probe:set and probe:sorted, which it deletes again.
-- Arguments  A channel.
-- Result     The first command that is refused, with the error, or an empty list.
local channel = take()
local text = prefix .. 'probe:string'
local hash = prefix .. 'probe:hash'
local list = prefix .. 'probe:list'
local set = prefix .. 'probe:set'
local sorted = prefix .. 'probe:sorted'

local commands = {
  { 'SET', text, '1' },
  { 'GET', text },
  { 'INCR', text },
  { 'INCRBY', text, 1 },
  { 'PEXPIRE', text, 1000 },
  { 'PTTL', text },
  { 'EXISTS', text },
  { 'HSET', hash, 'a', 1 },
  { 'HGET', hash, 'a' },
  { 'HMGET', hash, 'a' },
  { 'HGETALL', hash },
  { 'HINCRBY', hash, 'a', 1 },
  { 'HDEL', hash, 'a' },
  { 'RPUSH', list, 'a' },
  { 'LRANGE', list, 0, 0 },
  { 'LTRIM', list, 1, 0 },
  { 'SADD', set, 'a' },
  { 'SISMEMBER', set, 'a' },
  { 'SMEMBERS', set },
  { 'SREM', set, 'a' },
  { 'ZADD', sorted, 1, 'a' },
  { 'ZCARD', sorted },
  { 'ZCOUNT', sorted, 0, 1 },
  { 'ZSCORE', sorted, 'a' },
  { 'ZRANK', sorted, 'a' },
  { 'ZREVRANK', sorted, 'a' },
  { 'ZRANGE', sorted, 0, 0 },
  { 'ZREVRANGE', sorted, 0, 0 },
  { 'ZRANGEBYSCORE', sorted, 0, 1 },
  { 'ZREVRANGEBYSCORE', sorted, 1, 0 },
  { 'ZREMRANGEBYSCORE', sorted, 0, 0 },
  { 'ZREMRANGEBYRANK', sorted, 1, 1 },
  { 'ZREM', sorted, 'a' },
  { 'PUBLISH', channel, '' },
  { 'UNLINK', hash, list },
  { 'DEL', text, set, sorted },
}

for _, command in ipairs(commands) do
  local reply = redis.pcall(unpack(command))
  if type(reply) == 'table' and reply.err then
    return { command[1], reply.err }
  end
end
return {}
