import { BATCH_BYTES } from "../batcher.ts";
import type { ClaimedJob, ExchangeRequest, ExchangeResult } from "../job-store.ts";
import type { StoreFile } from "./file.ts";
import type { JobMoves } from "./job-moves.ts";
import { JOB_ROW, type JobRow, specOf } from "./job-rows.ts";

/** The most jobs of each kind that one exchange moves because their time has come. */
const SWEEP = 1000;
/** Jobs are read this many at a time, as they may be large. */
const PAGE = 25;

const DUE = `select ${JOB_ROW}, rank from jobs where queue = ? and bucket = ? and rank <= ? order by rank limit ${SWEEP}`;
const EXPIRING =
  "jobs indexed by jobs_expiry where queue = ? and expiresAt is not null and bucket in ('scheduled', 'ready', 'parked')";
const NEXT_TIMES = `select min(at), (select min(until) from throttled where queue = ?) from (
  select min(rank) as at from jobs where queue = ? and bucket = 'scheduled'
  union all select min(rank) from jobs where queue = ? and bucket = 'running'
  union all select min(expiresAt) from ${EXPIRING})`;

type ClaimRow = [
  seq: number,
  id: string,
  spec: string,
  payload: string,
  attempts: number,
  stalls: number,
  runAt: number,
  abandoned: number,
];

/** When time alone may next bring work, which is infinite if it never will, and whether the queue or a key has to wait. */
function nextDue(file: StoreFile, queue: string): { at: number; isThrottled: boolean } {
  const [job, key] = file.tuples<[number | null, number | null]>(NEXT_TIMES, queue, queue, queue, queue)[0] ?? [];
  return { at: Math.min(job ?? Number.POSITIVE_INFINITY, key ?? Number.POSITIVE_INFINITY), isThrottled: key !== null };
}

/** Gives false while expired jobs remain, which must not be claimed. */
function sweep(file: StoreFile, moves: JobMoves, { queue, skipReclaim }: ExchangeRequest): boolean {
  const { now } = moves;
  for (const row of skipReclaim ? [] : file.all<JobRow>(DUE, queue, "running", now)) {
    file.run("update jobs set attempts = attempts - 1, stalls = stalls + 1 where seq = ?", row.seq);
    moves.moveToWaiting({ ...row, stalls: row.stalls + 1 }, now);
  }
  for (const row of file.all<JobRow & { rank: number }>(DUE, queue, "scheduled", now))
    moves.moveToWaiting(row, row.rank);
  const expired = file.all<JobRow>(`select ${JOB_ROW} from ${EXPIRING} and expiresAt <= ? limit ${SWEEP}`, queue, now);
  for (const row of expired) {
    file.run("update jobs set expired = 1 where seq = ?", row.seq);
    moves.moveToFinished(row, "dead", specOf(row).keep);
  }
  moves.limits.resumeThrottled(queue, SWEEP);
  return expired.length < SWEEP;
}

/** `isCut`: it stopped for the size of what it had. */
function claim(
  file: StoreFile,
  moves: JobMoves,
  { queue, token, lease, claimBytes = BATCH_BYTES }: ExchangeRequest,
  count: number,
): { claimed: ClaimedJob[]; isCut: boolean } {
  // A bound limit makes SQLite prepare the statement again for each value, unless it is in an expression.
  const ready =
    "select seq, id, spec, payload, attempts, stalls, runAt, abandoned from jobs where queue = ? and bucket = 'ready' order by rank, seq limit ? + 0";
  const take =
    "update jobs set bucket = 'running', rank = ?, token = ?, attempts = attempts + 1, startedAt = ? where seq = ?";
  const claimed: ClaimedJob[] = [];
  let bytes = 0;
  for (let step = PAGE; claimed.length < count; ) {
    const rows = file.tuples<ClaimRow>(ready, queue, Math.min(step, count - claimed.length));
    if (rows.length === 0) break;
    for (const [seq, id, specText, payload, attempts, stalls, runAt, abandoned] of rows) {
      const spec = specOf({ spec: specText });
      file.run(take, moves.now + lease, token, moves.now, seq);
      claimed.push({ id, spec, payload, token, attempts: attempts + 1, stalls, runAt, abandoned: abandoned === 1 });
      const { limit } = spec;
      if (limit?.throttle) moves.limits.recordStarts(queue, limit.key, limit.throttle, 1);
      const isNextReady = limit && moves.limits.sync(queue, limit.key);
      bytes += payload.length;
      if (bytes >= claimBytes) return { claimed, isCut: true };
      // The key's next job may come before the rest of these.
      if (isNextReady) {
        step = 1;
        break;
      }
    }
  }
  return { claimed, isCut: false };
}

export function exchange(file: StoreFile, moves: JobMoves, request: ExchangeRequest): ExchangeResult {
  const { queue, throttle } = request;
  const { now } = moves;
  for (const settlement of request.settle) moves.settle(settlement, throttle);
  const renew = "update jobs set rank = ? where id = ? and token = ?";
  const lost = request.renew
    .filter(({ id, token }) => file.run(renew, now + request.lease, id, token) === 0)
    .map(({ id }) => id);

  const due = nextDue(file, queue);
  const isOpen =
    (due.at > now || sweep(file, moves, request)) &&
    !file.value("select paused from queues where name = ?", queue) &&
    !(due.isThrottled && moves.limits.heldUntil(queue));
  const allowed = Math.min(request.claim, throttle ? moves.limits.room(queue, "", throttle).free : request.claim);
  const { claimed, isCut } = claim(file, moves, request, isOpen ? allowed : 0);
  if (throttle && claimed.length > 0) moves.limits.recordStarts(queue, "", throttle, claimed.length);
  if (claimed.length === request.claim) return { now, claimed, lost, wait: undefined };
  if (isCut) return { now, claimed, lost, wait: 0 };

  const room = throttle && moves.limits.room(queue, "", throttle);
  const soonest = Math.min(nextDue(file, queue).at, room?.free === 0 ? room.until : Number.POSITIVE_INFINITY);
  return { now, claimed, lost, wait: Number.isFinite(soonest) ? Math.max(0, soonest - now) : undefined };
}
