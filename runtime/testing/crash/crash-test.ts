import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { suggest } from "../../base/config/nearest.ts";
import type { CheckedApp } from "../../check.ts";
import type { NewJob } from "../../data/store/job-store.ts";
import type { Services } from "../../features.ts";
import { Effects } from "./effects.ts";
import { Expectation, type Fact } from "./facts.ts";
import { skipSequences } from "./rows.ts";
import type { State } from "./state.ts";
import { Trial } from "./trial.ts";

export interface CrashFinding {
  /** The line that made the last effect before the crash, as in "handlers/pay.ts:12". */
  readonly after: string;
  /** What happened more often than in an undisturbed run. */
  readonly repeated: string[];
  /** What happens in an undisturbed run, and did not. */
  readonly missing: string[];
  /** All of that in one sentence. */
  readonly message: string;
}

export interface CrashReport {
  readonly safe: boolean;
  readonly findings: CrashFinding[];
}

export interface CrashSubject {
  readonly name: string;
  readonly input: unknown;
  readonly signals: Readonly<Record<string, unknown>>;
}

interface Ending {
  readonly state: string;
  readonly reason: string | undefined;
  /** Whether it got far enough to be worth testing. */
  readonly isSound: boolean;
}

interface Result {
  readonly facts: Fact[];
  readonly atCut: Fact[];
  readonly places: readonly string[];
  readonly ending: Ending;
}

const MAX_EFFECTS = 200;
/** So that a time which counts whole seconds differs between the two undisturbed runs. */
const APART_MS = 1050;

async function beginJob({ jobs }: Services, id: string, { name, input }: CrashSubject): Promise<void> {
  const kind = jobs.catalog.get(name);
  await kind.check(input);
  const [job] = kind.prepare([input], { id }) as [NewJob];
  // A job that the test has left waiting must not stand in for it.
  await jobs.store.add([{ ...job, spec: { ...job.spec, unique: undefined, debounce: undefined } }]);
}

async function beginRun({ workflows }: Services, id: string, { name, input, signals }: CrashSubject): Promise<void> {
  await workflows.create({ ...(await workflows.prepare(name, input, { id })), key: id });
  for (const [signal, data] of Object.entries(signals)) await workflows.signal(id, signal, data);
}

async function endingOf({ jobs, workflows }: Services, id: string, isJob: boolean): Promise<Ending> {
  if (isJob) {
    const { state, error } = await jobs.require(id);
    return { state, reason: error?.message, isSound: state === "completed" };
  }
  const { state, error, steps } = await workflows.require("get", id);
  const hasUndone = Object.values(steps).some((step) => step.state === "compensated");
  const reason = state === "running" ? "it waits for a signal. Pass that in `signals`." : error?.message;
  return { state, reason, isSound: state === "completed" || (state === "failed" && hasUndone) };
}

/** Runs a job or a workflow undisturbed, and then once for each of its effects, cut off after that effect. */
export async function crashTest(app: CheckedApp, live: State, subject: CrashSubject): Promise<CrashReport> {
  const { jobs, workflows } = app.config;
  const { name } = subject;
  const isJob = Object.hasOwn(jobs, name);
  if (!isJob && !Object.hasOwn(workflows, name))
    throw new TypeError(
      `There is no job or workflow named "${name}". ${suggest(name, Object.keys({ ...jobs, ...workflows }), "Declare it")}`,
    );
  const id = randomUUID();

  const runOn = (start: State, effects: Effects, skipsNumbers = false): Promise<Result> =>
    start.withCopy(async (state) => {
      const trial = new Trial(app, state, effects);
      trial.own.add(id);
      try {
        await trial.open();
        if (skipsNumbers) await skipSequences(trial.running.app.database);
        await (isJob ? beginJob : beginRun)(trial.running.services, id, structuredClone(subject));
        await trial.work();
        const ending = await endingOf(trial.running.services, id, isJob);
        return { facts: await trial.facts(), atCut: trial.atCut, places: effects.places, ending };
      } finally {
        await trial.close();
      }
    });

  return live.withCopy(async (start) => {
    const first = await runOn(start, new Effects());
    const { ending, places } = first;
    if (!ending.isSound) throw new Error(`${name} does not complete even when it is undisturbed: ${ending.reason}`);
    if (places.length > MAX_EFFECTS)
      throw new RangeError(
        `${name} has ${places.length} effects, and a crash test takes at most ${MAX_EFFECTS}. Give it a smaller input.`,
      );
    const pause = sleep(places.length > 0 ? APART_MS : 0);
    const crashes: Result[] = [];
    for (let effect = 1; effect <= places.length; effect++) crashes.push(await runOn(start, new Effects(effect)));
    await pause;
    const expectation = new Expectation(first.facts, (await runOn(start, new Effects(), true)).facts);

    const findings = new Map<string, CrashFinding>();
    for (const [index, crash] of crashes.entries()) {
      const { repeated, missing } = expectation.compare(crash.facts, crash.atCut);
      if (crash.ending.state !== ending.state)
        missing.push(`${name} ended ${crash.ending.state}, and not ${ending.state}: ${crash.ending.reason}`);
      const after = crash.places[index] ?? (places[index] as string);
      const message = `cut off after ${after}: ${[...repeated, ...missing].join("; ")}`;
      if (repeated.length + missing.length > 0) findings.set(message, { after, repeated, missing, message });
    }
    return { safe: findings.size === 0, findings: [...findings.values()] };
  });
}
