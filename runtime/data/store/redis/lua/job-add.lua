-- Adds jobs, for job-commands.lua and records.lua.

-- A batch of jobs to add is three lists of one length, which cost less than a table for each job.
local function newBatch()
  return { specTexts = {}, ids = {}, payloads = {} }
end

local function appendBatch(batch, other)
  local length = #batch.ids
  for index, id in ipairs(other.ids) do
    batch.specTexts[length + index] = other.specTexts[index]
    batch.ids[length + index] = id
    batch.payloads[length + index] = other.payloads[index]
  end
end

local previousSpecText

-- Takes a count, and then a spec, an id and a payload for each job. An empty spec means that of the job before.
local function takeBatch()
  local batch = newBatch()
  for index = 1, takeNumber() do
    local specText = take()
    if specText ~= '' then
      previousSpecText = specText
    end
    batch.specTexts[index] = previousSpecText
    batch.ids[index] = take()
    batch.payloads[index] = take()
  end
  return batch
end

-- An ordinary job is ready at once, never expires, cannot be a duplicate and has no limit key.
local function isOrdinary(spec)
  return not (spec.held or spec.delay or spec.at or spec.expires or spec.remember or spec.unique or spec.limit or spec.debounce)
end

-- Gives the id of the job that this one would duplicate, if there is one, and that job's name if it is another.
local function findOriginal(id, spec)
  if spec.remember then
    local job = loadJob(id)
    local name = job and job.spec.name or call('GET', rememberedIdKey(id))
    if name then
      return id, name ~= spec.name and name or ''
    end
  end
  return spec.unique and call('GET', uniqueKey(spec.unique))
end

local function moveAsNew(job, runAt)
  if job.spec.held then
    moveToHeld(job, runAt)
  else
    moveToWaiting(job, runAt)
  end
end

-- Gives the id of the waiting job whose place this one has taken, if there is one.
local function debounce(job)
  local spec = job.spec
  local waitingId = call('GET', debounceKey(spec.debounce))
  local waiting = waitingId and loadWaitingJob(waitingId)
  if not waiting then
    call('SET', debounceKey(spec.debounce), job.id)
    return false
  end
  local createdAt = (waiting.state.attempts or 0) > 0 and now or waiting.state.createdAt
  local latest = createdAt + (spec.debounce.max or FOREVER)
  leaveBucket(waiting)
  replaceSpec(waiting, job.specText)
  deleteJobs({ waitingId })
  waiting.payload = job.payload
  waiting.state = { seq = waiting.state.seq, createdAt = createdAt }
  moveAsNew(waiting, math.max(now, math.min(timeOf(spec.at, spec.delay), latest)))
  return waitingId
end

-- Adds any job that is not a duplicate. Gives what `debounce` does.
local function addJob(job)
  local spec = job.spec
  if spec.remember then
    call('SET', rememberedIdKey(job.id), spec.name, 'PX', int(spec.remember))
  end
  local replaced = spec.debounce and debounce(job)
  if replaced then
    return replaced
  end
  if spec.unique then
    holdUniqueKey(job.id, spec.unique)
  end
  moveAsNew(job, timeOf(spec.at, spec.delay))
  addToTotal(spec.queue, 'enqueued', 1)
end

-- `records` has pairs of id and record. `ranksByQueue` has pairs of rank and id for each queue.
local function addOrdinaryJobs(records, ranksByQueue)
  callWithList('HSET', jobsKey, records)
  for queue, ranks in pairs(ranksByQueue) do
    callWithList('ZADD', queueKey(queue, 'ready'), ranks)
    addToTotal(queue, 'enqueued', #ranks / 2)
    queuesToWake[queue] = true
  end
end

-- Gives { position from 0, id of the original, name that clashes } for each duplicate. The ordinary jobs take a few commands in all.
local function addBatch(batch)
  local count = #batch.ids
  local duplicates = {}
  if count == 0 then
    return duplicates
  end
  local lastSeq = call('INCRBY', seqKey, count) - count
  local records = {}
  local ranksByQueue = {}
  for index = 1, count do
    local id = batch.ids[index]
    local specText = batch.specTexts[index]
    local payload = batch.payloads[index]
    local spec = decodeSpec(specText)
    local seq = lastSeq + index
    if isOrdinary(spec) then
      ranksByQueue[spec.queue] = ranksByQueue[spec.queue] or {}
      appendPair(records, id, encodeRecord(encodeNewState(seq), specText, payload))
      appendPair(ranksByQueue[spec.queue], rankOf(spec, seq), id)
    else
      local original, clash = findOriginal(id, spec)
      original = original or addJob(newJob(id, { seq = seq, createdAt = now }, specText, payload))
      if original then
        duplicates[#duplicates + 1] = { index - 1, original, clash or '' }
      end
    end
  end
  addOrdinaryJobs(records, ranksByQueue)
  return duplicates
end
