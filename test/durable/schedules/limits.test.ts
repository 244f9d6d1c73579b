import { beforeAll, describe, expect, test } from "vitest";
import { Deployments } from "../../../runtime/data/store/deployments.ts";
import { Processes } from "../../../runtime/data/store/processes.ts";
import { changeOf, Schedules } from "../../../runtime/durable/schedules/schedules.ts";
import { appWithClock } from "../../support/app-with-clock.ts";
import { refusalIn, times } from "../../support/boundary.ts";
import { project, sharedProject } from "../../support/fixtures.ts";
import { handlerLimits } from "../../support/handler-limits.ts";
import { until } from "../../support/project.ts";
import { onBothStores } from "../../support/stores.ts";

test("catchUp: all makes up 1,000 ticks, and says so when it skips older ones", async () => {
  const app = await appWithClock(
    {
      "app.yml": `
        logging: { level: warn }
        jobs: { tick: h.ts }
        schedules: { hourly: { every: 1h, job: tick, catchUp: all } }
      `,
      "h.ts": "export default () => {}",
    },
    { now: "2030-01-01T00:30:00Z" },
  );
  const hourOf = ({ id }) => (Date.parse(id.split("@")[1]) - Date.parse("2030-01-01T00:00:00Z")) / 3_600_000;
  const fired = async () => (await app.jobs()).map(hourOf).sort((a, b) => a - b);
  const thousandFrom = (first) => times(1000, (n) => first + n);

  await app.clock.advance("1000h");
  expect(await fired()).toEqual(thousandFrom(1));
  expect(app.log).not.toContain("skipped");
  await app.clock.advance("1001h");
  expect(await fired()).toEqual([...thousandFrom(1), ...thousandFrom(1002)]);
  await until(() => app.log.includes("hourly missed more than 1000 ticks; the older ones are skipped"));
});

onBothStores((backend) => {
  test("the store takes 10,000 schedules, and another only once one has gone", async () => {
    const store = await backend.open();
    const spec = { every: "1d", job: "j" };
    await store.records.commit(
      times(9999, (n) => changeOf({ name: `s${n}`, version: 0, spec, declared: false, through: 0 })),
    );
    const schedules = new Schedules({}, store, new Deployments(store, new Processes(store.records), 0), undefined);
    await schedules.add("last", spec);
    await expect(schedules.add("more", spec)).rejects.toThrow("at most 10000 schedules");
    await schedules.remove("s0");
    await schedules.add("more", spec);
  });
});

test("an app may have 10,000 schedules, those of app.yml included", async () => {
  const full = await project({
    "app.yml": `routes: { GET /:name: h.ts }\njobs: { j: h.ts }\nschedules: { ${times(9999, (n) => `s${n}: { every: 3650d, job: j }`)} }`,
    "h.ts": "export default ({ params }, { schedules }) => schedules.add(params.name, { every: '3650d', job: 'j' })",
  }).start();
  const add = async (name) => refusalIn(await full.request(`/${name}`));
  expect([await add("last"), await add("last")]).toEqual([undefined, undefined]);
  expect(await add("more")).toContain("at most 10000 schedules");
});

describe("a schedule that is added", () => {
  const limits = handlerLimits([
    [
      "characters of a schedule's name",
      150,
      "schedules.add(text(n), { every: '1000d', job: 'held' })",
      "at most 150 characters",
    ],
    [
      "milliseconds past 3650d of an interval",
      0,
      "schedules.add('s', { every: '3650d' + n + 'ms', job: 'held' })",
      "at most 3650d",
    ],
    [
      "milliseconds short of a 100ms interval",
      0,
      "schedules.add('s', { every: 100 - n + 'ms', job: 'held' }).then(() => schedules.remove('s'))",
      "100ms or more",
    ],
  ]);
  const app = sharedProject({
    ...limits.files,
    "app.yml": "include: limits.yml\njobs: { held: { handler: h.ts, approval: true } }",
    "h.ts": "export default () => {}",
  });
  let server;
  beforeAll(async () => {
    server = await app.start();
  });

  limits.test(() => server);
});
