-- The start of every script. `script` in connection.ts joins files into one chunk, so each file sees the locals of
-- those before it.
--
-- Keys       KEYS[1] is the prefix of all keys. It holds a hash tag, so a script may use any key under it in a cluster.
-- Arguments  A deadline by the clock of Redis, or 0 for none. Later files read the rest, in order, with `take`.
-- Result     The error LATE, with nothing done, if the deadline has passed.
local call = redis.call
local prefix = KEYS[1]

-- `unpack` fails on a list of about 8,000. This is even, so that pairs of arguments stay together.
local MAX_UNPACK = 4000

-- BATCH_BYTES in batcher.ts.
local BATCH_BYTES = 4 * 2 ^ 20

local argumentsTaken = 0

local function take()
  argumentsTaken = argumentsTaken + 1
  return ARGV[argumentsTaken]
end

-- Gives nil for an empty argument.
local function takeNumber()
  return tonumber(take())
end

local function takeBoolean()
  return take() == 'true'
end

-- Takes a count, and then that many arguments.
local function takeList()
  local count = takeNumber()
  if count <= MAX_UNPACK then
    local first = argumentsTaken + 1
    argumentsTaken = argumentsTaken + count
    return { unpack(ARGV, first, argumentsTaken) }
  end
  local list = {}
  for index = 1, count do
    list[index] = take()
  end
  return list
end

-- A whole number as text. Lua would write a large one with an exponent.
local function int(number)
  return string.format('%d', number)
end

local function appendPair(list, first, second)
  local length = #list
  list[length + 1] = first
  list[length + 2] = second
end

-- Calls a command with a list of any length, or not at all if it is empty. Replies that are lists are joined.
local function callWithList(command, key, list)
  local count = #list
  if count == 0 then
    return list
  end
  if count <= MAX_UNPACK then
    return call(command, key, unpack(list))
  end
  local replies = {}
  for first = 1, count, MAX_UNPACK do
    local last = math.min(first + MAX_UNPACK - 1, count)
    local reply = call(command, key, unpack(list, first, last))
    if type(reply) == 'table' then
      for _, item in ipairs(reply) do
        replies[#replies + 1] = item
      end
    end
  end
  return replies
end

-- In milliseconds. Time stands still within a script.
local time = call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local nowText = int(now)

local deadline = takeNumber()
if deadline > 0 and now > deadline then
  return redis.error_reply('LATE the caller has stopped waiting')
end
