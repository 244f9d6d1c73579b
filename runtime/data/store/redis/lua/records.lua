-- The script for versioned records, and for the changes to jobs that commit with them.
--
-- Keys       record:<collection>:<id>       hash of the record's fields, and of #version, #seq, #label and #expires
--            records:<collection>:<label>   sorted set of ids, by seq. The empty label has the whole collection.
--            record-expiry                  sorted set of "<collection>:<id>", by when the record expires
-- Arguments  The name of a command, and then that command's own.
-- Result     The command's.
local expiryKey = prefix .. 'record-expiry'
local commands = {}

local function recordKey(collection, id)
  return prefix .. 'record:' .. collection .. ':' .. id
end

local function listKey(collection, label)
  return prefix .. 'records:' .. collection .. ':' .. label
end

local function expiryMember(collection, id)
  return collection .. ':' .. id
end

local function deleteRecord(collection, id)
  local key = recordKey(collection, id)
  local label = call('HGET', key, '#label') or ''
  call('ZREM', listKey(collection, label), id)
  call('ZREM', listKey(collection, ''), id)
  call('ZREM', expiryKey, expiryMember(collection, id))
  call('UNLINK', key)
end

-- The version is 0 if there is no such record. One that has expired is deleted here, without waiting for `tidy`.
local function loadHeader(collection, id)
  local key = recordKey(collection, id)
  local fields = call('HMGET', key, '#version', '#seq', '#label', '#expires')
  local expires = tonumber(fields[4])
  if expires and expires <= now then
    deleteRecord(collection, id)
    return { key = key, version = 0, label = '' }
  end
  return { key = key, version = tonumber(fields[1]) or 0, seq = fields[2], label = fields[3] or '', expires = expires }
end

-- Takes a count, and then for each record: collection, id, whether all fields are wanted, and a list of field names.
-- Gives { version, fields } for each. The fields are pairs of name and value if all were wanted, and else just values.
-- It stops early after large ones.
function commands.read()
  local records = {}
  local bytes = 0
  for index = 1, takeNumber() do
    local collection = take()
    local id = take()
    local wantsAll = takeBoolean()
    local names = takeList()
    local header = loadHeader(collection, id)
    local fields = wantsAll and call('HGETALL', header.key) or callWithList('HMGET', header.key, names)
    records[index] = { header.version, fields }
    for _, text in ipairs(fields) do
      bytes = bytes + #(text or '')
    end
    if bytes >= BATCH_BYTES then
      break
    end
  end
  return records
end

-- The jobs that changes remove and add gather here, so that many changes share a few commands.
local removalsByQueue = {}
local jobsToAdd = newBatch()
-- The leases of these jobs count as lost, though they may not have been deleted yet.
local isRemoved = {}

local function flushJobs()
  for queue, removal in pairs(removalsByQueue) do
    removeCompleted(queue, removal)
  end
  addBatch(jobsToAdd)
  removalsByQueue = {}
  jobsToAdd = newBatch()
end

-- Takes the collection, id, expected version, label and time to keep (empty for ever), a list of the names and values
-- to set, a list of the names to unset, settlements, a count and that many actions, and a batch of jobs to add.
local function takeChange()
  local change = {}
  change.collection = take()
  change.id = take()
  change.version = takeNumber()
  change.label = take()
  change.keep = takeNumber()
  change.set = takeList()
  change.unset = takeList()
  change.settlements = takeSettlements()
  change.actions = {}
  for index = 1, takeNumber() do
    change.actions[index] = takeAction()
  end
  change.batch = takeBatch()
  return change
end

local function holdsEveryLease(settlements)
  for _, settlement in ipairs(settlements) do
    if isRemoved[settlement.id] or not isLeasedWith(loadLease(settlement.id), settlement.token) then
      return false
    end
  end
  return true
end

local function writeRecord(change, header)
  local collection = change.collection
  local id = change.id
  local seq = header.seq
  if not seq then
    seq = int(call('INCR', seqKey))
    appendPair(change.set, '#seq', seq)
    call('ZADD', listKey(collection, ''), seq, id)
  end
  if change.label ~= header.label then
    appendPair(change.set, '#label', change.label)
    if header.label ~= '' then
      call('ZREM', listKey(collection, header.label), id)
    end
    if change.label ~= '' then
      call('ZADD', listKey(collection, change.label), seq, id)
    end
  end
  if change.keep then
    local expires = int(now + change.keep)
    appendPair(change.set, '#expires', expires)
    call('ZADD', expiryKey, expires, expiryMember(collection, id))
  elseif header.expires then
    table.insert(change.unset, '#expires')
    call('ZREM', expiryKey, expiryMember(collection, id))
  end
  appendPair(change.set, '#version', int(header.version + 1))
  callWithList('HDEL', header.key, change.unset)
  callWithList('HSET', header.key, change.set)
end

local function changeJobs(change)
  for _, settlement in ipairs(change.settlements) do
    if settlement.outcome == 'removed' then
      local queue = settlement.queue
      removalsByQueue[queue] = removalsByQueue[queue] or newCompletion()
      addToCompletion(removalsByQueue[queue], settlement.id, settlement.waited, settlement.ran)
      isRemoved[settlement.id] = true
    else
      settle(settlement)
    end
  end
  -- An action may be for a job that an earlier change has added or removed.
  if #change.actions > 0 then
    flushJobs()
  end
  for _, action in ipairs(change.actions) do
    act(action)
  end
  appendBatch(jobsToAdd, change.batch)
end

local function commitChange(change)
  if not holdsEveryLease(change.settlements) then
    return 'stale'
  end
  local header = loadHeader(change.collection, change.id)
  if header.version ~= change.version then
    return 'conflict'
  end
  if change.keep == 0 then
    deleteRecord(change.collection, change.id)
  else
    writeRecord(change, header)
  end
  changeJobs(change)
  return 'done'
end

-- Takes a count, and then that many changes. Gives "done", "conflict" or "stale" for each.
function commands.commit()
  local results = {}
  for index = 1, takeNumber() do
    results[index] = commitChange(takeChange())
  end
  flushJobs()
  return results
end

-- Takes a collection, a label, the top of the range of seqs, and a limit. Gives { last seq if the page is full, ids }.
function commands.list()
  local collection = take()
  local label = take()
  local maxSeq = take()
  local limit = takeNumber()
  local page = call('ZREVRANGEBYSCORE', listKey(collection, label), maxSeq, '-inf', 'WITHSCORES', 'LIMIT', 0, limit)
  local ids = {}
  for index = 1, #page, 2 do
    if loadHeader(collection, page[index]).version > 0 then
      ids[#ids + 1] = page[index]
    end
  end
  return { page[limit * 2] or '', ids }
end

-- Deletes records that have expired. Takes a limit. Gives 1 if there may be more.
function commands.tidy()
  local limit = takeNumber()
  local members = call('ZRANGEBYSCORE', expiryKey, '-inf', nowText, 'LIMIT', 0, limit)
  for _, member in ipairs(members) do
    local collection, id = member:match('^([^:]*):(.*)$')
    deleteRecord(collection, id)
  end
  return #members == limit and 1 or 0
end

local command = commands[take()]
local reply = command()
flushQueues()
return reply
