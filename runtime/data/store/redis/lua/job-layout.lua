-- How jobs are stored. No other Lua file knows the layout of a record or a lease; job-codec.ts reads both.
-- It takes no arguments.
--
--   jobs                    hash: id -> record, which is "<state as JSON>\0<spec as JSON>\0<payload>"
--   leases                  hash: id -> "<token> <time of the claim>"
--   results, progress       hashes by id
--   seq                     counter that numbers jobs and records in order of arrival
--   queues, paused          sets of queue names
--   unique:<key>            the id of the job that holds a unique key
--   debounce:<key>          the id of the latest job with a debounce key
--   id:<id>                 the job's name, or nothing, while an id that the caller chose is remembered
--
-- Under q:<queue>: there is a sorted set of ids for each bucket, and the queue's other keys.
--
--   held                    by seq
--   scheduled               by due time
--   ready, parked           by rank: priority, then seq
--   running                 by the end of the lease
--   completed, dead,
--   cancelled               by the end of retention
--   expiring                the waiting jobs that have an expiry, by that time
--   totals                  hash of counters
--   key:<limit key>         the ready and parked jobs of one limit key, by rank
--   order:<limit key>       the waiting, running and dead jobs of one ordered key, by seq
--   next                    hash: limit key -> the id of its one ready job
--   busy                    hash: limit key -> how many of its jobs are running
--   throttled               limit keys, by when their throttle has room again. The empty key holds the whole queue.
--   starts,
--   starts:<limit key>      recent starts under the queue's throttle or a key's, by when they stop counting
--
-- A claim writes only the lease, and never the record. So a job that has a lease is running, whatever its record says,
-- and the record does not count that attempt until the lease ends.
local jobsKey = prefix .. 'jobs'
local leasesKey = prefix .. 'leases'
local resultsKey = prefix .. 'results'
local progressKey = prefix .. 'progress'
local seqKey = prefix .. 'seq'
local queuesKey = prefix .. 'queues'
local pausedKey = prefix .. 'paused'

local function queueKey(queue, part)
  return prefix .. 'q:' .. queue .. ':' .. part
end

local function uniqueKey(unique)
  return prefix .. 'unique:' .. unique.key
end

local function debounceKey(debounce)
  return prefix .. 'debounce:' .. debounce.key
end

local function rememberedIdKey(id)
  return prefix .. 'id:' .. id
end

-- Priority takes the top 7 of the 52 bits that a score holds exactly.
local function rankOf(spec, seq)
  return int((100 - spec.priority) * 2 ^ 45 + seq)
end

-- The jobs of a batch mostly share a spec, so each text is decoded once.
local specsByText = {}

local function decodeSpec(text)
  local spec = specsByText[text]
  if not spec then
    spec = cjson.decode(text)
    specsByText[text] = spec
  end
  return spec
end

local function encodeRecord(stateText, specText, payload)
  return stateText .. '\0' .. specText .. '\0' .. payload
end

-- The state of a job that is ready as it is added. It is written out because cjson is slow for a large batch.
local function encodeNewState(seq)
  return '{"seq":' .. int(seq) .. ',"state":"ready","createdAt":' .. nowText .. '}'
end

local function newJob(id, state, specText, payload)
  return { id = id, state = state, spec = decodeSpec(specText), specText = specText, payload = payload }
end

local function decodeRecord(id, record)
  local stateEnd = record:find('\0', 1, true)
  local specEnd = record:find('\0', stateEnd + 1, true)
  local state = cjson.decode(record:sub(1, stateEnd - 1))
  return newJob(id, state, record:sub(stateEnd + 1, specEnd - 1), record:sub(specEnd + 1))
end

-- Gives a function that turns the record of a job that was claimed at `startedAt` into that of a completed one.
local function completingRecords(startedAt)
  local ending = ',"state":"completed","attempts":1,"startedAt":' .. int(startedAt) .. ',"finishedAt":' .. nowText
  return function(record)
    -- Most still have the state from `encodeNewState`, and are spared cjson in the same way.
    local _, stateEnd, seq = record:find('^({"seq":%d+),"state":"ready"')
    if stateEnd and record:find('^,"createdAt":%d+}', stateEnd + 1) then
      return seq .. ending .. record:sub(stateEnd + 1)
    end
    local job = decodeRecord(nil, record)
    job.state.state = 'completed'
    job.state.attempts = (job.state.attempts or 0) + 1
    job.state.startedAt = startedAt
    job.state.finishedAt = now
    return encodeRecord(cjson.encode(job.state), job.specText, job.payload)
  end
end

-- Of the records that `loadJob` has read, so that a loop over large jobs can stop early.
local bytesLoaded = 0

-- Gives false if there is no such job.
local function loadJob(id)
  local record = call('HGET', jobsKey, id)
  if not record then
    return false
  end
  bytesLoaded = bytesLoaded + #record
  return decodeRecord(id, record)
end

local function saveJob(job)
  call('HSET', jobsKey, job.id, encodeRecord(cjson.encode(job.state), job.specText, job.payload))
end

-- Deletes the records, results and progress. The jobs must be in no bucket.
local function deleteJobs(ids)
  callWithList('HDEL', jobsKey, ids)
  if call('EXISTS', resultsKey, progressKey) > 0 then
    callWithList('HDEL', resultsKey, ids)
    callWithList('HDEL', progressKey, ids)
  end
end

local function encodeLease(token)
  return token .. ' ' .. nowText
end

-- Gives false if the job is not running.
local function loadLease(id)
  return call('HGET', leasesKey, id)
end

local function isLeasedWith(lease, token)
  return lease and lease:sub(1, #token + 1) == token .. ' '
end

local function claimTimeOf(lease)
  return tonumber(lease:match(' (%d+)$'))
end
