-- Approves, abandons, cancels, deletes and retries jobs, for job-commands.lua and records.lua.

-- Takes the action's name, the job's id, and the states that the action applies in, joined by commas.
local function takeAction()
  local name = take()
  local id = take()
  local states = take()
  return { name = name, id = id, states = states }
end

-- The job begins afresh: only its place in the order and its age are kept. Gives false if its unique key is taken.
local function retryFinished(job)
  local unique = job.spec.unique
  if unique then
    if call('EXISTS', uniqueKey(unique)) == 1 then
      return false
    end
    holdUniqueKey(job.id, unique)
  end
  if job.spec.debounce then
    call('SET', debounceKey(job.spec.debounce), job.id, 'NX')
  end
  leaveBucket(job)
  deleteJobs({ job.id })
  job.state = { seq = job.state.seq, createdAt = job.state.createdAt }
  moveToWaiting(job, now)
  return true
end

local function abandon(job, state)
  job.state.abandoned = true
  if state == 'ready' or state == 'running' then
    saveJob(job)
  else
    leaveBucket(job)
    moveToWaiting(job, now)
  end
end

local function cancel(job, lease, keep)
  if lease then
    call('PUBLISH', channelPrefix .. 'revoke', job.id)
    leaveRunning(job, lease)
  else
    leaveBucket(job)
  end
  moveToFinished(job, 'cancelled', keep)
end

-- Gives the state that the job was in, or false if there is no such job or a retry finds its unique key taken.
local function act(action)
  local job = loadJob(action.id)
  if not job then
    return false
  end
  local lease = loadLease(action.id)
  local state = lease and 'running' or job.state.state
  if not action.states:find(state, 1, true) then
    return state
  end
  if action.name == 'abandon' then
    abandon(job, state)
  elseif action.name == 'cancel' then
    cancel(job, lease, job.spec.keep)
  elseif action.name == 'delete' then
    cancel(job, lease, 0)
  elseif action.name == 'approve' then
    leaveBucket(job)
    moveToWaiting(job, math.max(now, job.state.runAt))
  elseif action.name == 'retry' and state == 'scheduled' then
    leaveBucket(job)
    moveToWaiting(job, now)
  elseif not retryFinished(job) then
    return false
  end
  return state
end
