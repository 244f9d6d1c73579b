import assert from "node:assert/strict";
import { until } from "../support/project.ts";
import { Ledger } from "./ledger.ts";
import { Load, PATIENCE_MS } from "./load.ts";
import { CONCURRENCY, mixedApp, workOf } from "./mixed-app.ts";

const MOST_UNFINISHED = 200;
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

/** The mixed app under its load, with the ledger that says what became of the work. */
export class Rig {
  load = new Load();
  #unfinished = [];
  #seen = 0;

  static async start(drill, { env, perSecond = drill.sized(100, 200), ...settings } = {}) {
    const rig = new Rig();
    rig.drill = drill;
    rig.workers = settings.workers ?? 1;
    rig.ledger = drill.own(await Ledger.start(), (ledger) => ledger.close());
    rig.startApp = drill.app(mixedApp({ ledger: rig.ledger.host, ...settings }), env);
    await rig.boot();
    drill.own(rig.load, (load) => load.close());
    rig.resume = () => rig.load.start(perSecond, () => !rig.isHolding && rig.unfinished.length > MOST_UNFINISHED);
    rig.resume();
    return rig;
  }

  async boot() {
    this.server = await this.startApp();
    this.load.url = this.server.url;
  }

  /** Acknowledged work that the ledger has not seen end. */
  get unfinished() {
    const added = this.load.acknowledged.slice(this.#seen);
    this.#seen += added.length;
    this.#unfinished = [...this.#unfinished, ...added].filter((key) =>
      workOf(key).some((part) => !this.ledger.ended.has(part)),
    );
    return this.#unfinished;
  }

  /** How often the app has logged `text`. */
  said(text) {
    return this.server.output.split(text).length - 1;
  }

  /** Waits until every process has all the jobs and steps that it can take half done. Gives them. */
  async holdWork() {
    this.isHolding = true;
    this.ledger.hold();
    await until(() => this.ledger.held.length >= this.workers * CONCURRENCY * 2, PATIENCE_MS);
    return this.ledger.held;
  }

  releaseWork() {
    this.isHolding = false;
    this.ledger.release();
  }

  /** Causes a fault a few times, each with work half done and after the load has flowed again. Then takes stock. */
  async suffer(fault, { rounds = this.drill.sized(1, 3), mayRepeat = true } = {}) {
    const flow = this.drill.sized(10, 100);
    try {
      for (let round = 1; round <= rounds; round++) {
        await this.load.flows(flow);
        await fault({ round, held: await this.holdWork() });
        this.releaseWork();
      }
      await this.load.flows(flow);
      await this.load.reachesEverySocket();
    } catch (error) {
      throw new Error(`${error.message}\nThe app's log ends:\n${this.server.output.slice(-2000)}`, { cause: error });
    }
    await this.audit({ mayRepeat });
  }

  /** Stops the load, and lets the app finish all that it has. */
  async settle() {
    await this.load.stop();
    const isIdle = async () => {
      const queues = Object.values((await this.server.admin("metrics")).body[0] ?? {});
      return queues.length > 0 && queues.every(({ metrics }) => metrics.waiting + metrics.processing === 0);
    };
    // What is still missing after this long is counted as lost.
    await until(async () => this.unfinished.length === 0 && (await isIdle()), PATIENCE_MS / 2).catch(() => {});
  }

  async audit({ mayRepeat }) {
    await this.settle();
    const { acknowledged, refused } = this.load;
    const rows = await this.server.get("/rows");
    const stored = new Set(rows);
    const unstored = acknowledged.filter((key) => key.startsWith("request") && !stored.has(key));
    const lost = [...new Set([...this.unfinished, ...unstored])];
    const repeated = [...this.ledger.begun].filter(([, times]) => times > 1).map(([key]) => key);
    const twice = repeated.length + rows.length - stored.size;
    const counts = {
      acknowledged: acknowledged.length,
      refused: sum(Object.values(refused)),
      lost: lost.length,
      twice,
    };
    for (const [name, count] of Object.entries(counts))
      this.drill.figures[name] = (this.drill.figures[name] ?? 0) + count;
    assert.equal(lost.length, 0, `Acknowledged work was lost: ${lost.slice(0, 20)}`);
    if (!mayRepeat) assert.equal(twice, 0, `Work ran twice: ${repeated.slice(0, 20)}`);
    const unexplained = Object.keys(refused).filter(
      (what) => / (?:[45]\d\d|handler_error)$/.test(what) && !/503$/.test(what),
    );
    assert.deepEqual(unexplained, [], `A refusal must be a 503, but there were ${JSON.stringify(refused)}`);
  }
}
