import { expect, test } from "vitest";
import { until } from "../../support/project.ts";
import { onEveryStore } from "../../support/stores.ts";

const HOUR = 3_600_000;

onEveryStore((backend) => {
  test("values", async () => {
    const { values } = await backend.open();
    expect([await values.get("a"), await values.set("a", "é"), await values.set("a", "2", { ifAbsent: true })]).toEqual(
      [undefined, true, false],
    );
    expect([await values.delete("a", "other"), await values.extend("a", "other", 1), await values.get("a")]).toEqual([
      false,
      false,
      "é",
    ]);
    expect(await values.extend("a", "é", 20)).toBe(true);
    await until(async () => (await values.get("a")) === undefined);
    expect([
      await values.delete("a"),
      await values.set("a", "3", { ifAbsent: true }),
      await values.delete("a"),
    ]).toEqual([false, true, true]);
  });

  test("counters are exact, and keep the time that they were made with", async () => {
    const { values } = await backend.open();
    await Promise.all(Array.from({ length: 20 }, () => values.increment("n", 2, HOUR)));
    const { value, expiresIn } = await values.increment("n", -1, 5);
    expect([value, Math.round(expiresIn / HOUR)]).toEqual([39, 1]);
    expect(await values.increment("big", Number.MAX_SAFE_INTEGER)).toEqual({
      value: Number.MAX_SAFE_INTEGER,
      expiresIn: undefined,
    });
    await values.set("text", "1.5");
    for (const key of ["big", "text"]) await expect(values.increment(key, 1)).rejects.toThrow("whole number");
  });

  test("the bus delivers in order, to those who are subscribed", async () => {
    const { bus } = await backend.open();
    const [left, stayed] = [[], []];
    const leave = await bus.subscribe("t", (message) => left.push(message));
    await bus.subscribe("t", (message) => stayed.push(message));
    await bus.publish("t", "1");
    await until(() => left.length === 1);
    leave();
    await Promise.all([bus.publish("other", "x"), bus.publish("t", "2"), bus.publish("t", "3")]);
    await until(() => stayed.length === 3);
    expect([left, stayed]).toEqual([["1"], ["1", "2", "3"]]);
  });

  test("a log keeps its latest entries, and starts a new epoch once it has expired", async () => {
    const { logs, bus } = await backend.open();
    const heard = [];
    await bus.subscribe("t", (message) => heard.push(message));
    await logs.append("l", ["a", "b c", "d"], { size: 2, ttl: HOUR }, "t");
    const { epoch, last, entries } = await logs.read("l", 0);
    expect([last, entries.map(({ offset, text }) => [offset, text])]).toEqual([
      3,
      [
        [2, "b c"],
        [3, "d"],
      ],
    ]);
    expect([(await logs.read("l", 2)).entries.length, (await logs.read("l", 3)).entries]).toEqual([1, []]);
    await until(() => heard.length === 3);
    expect(heard[1]).toBe(`${epoch} 2 b c`);
    await logs.append("l", ["e"], { size: 2, ttl: 10 });
    await until(async () => (await logs.read("l", 0)).last === 0);
    await logs.append("l", ["f"], { size: 2, ttl: HOUR });
    expect(await logs.read("l", 0)).toMatchObject({
      last: 1,
      epoch: expect.not.stringMatching(epoch),
      entries: [{ text: "f" }],
    });
  });

  test("records change by version, are listed by label, and expire", async () => {
    const { records } = await backend.open();
    const change = (id, version, rest) => ({ collection: "c", id, version, ...rest });
    const made = [..."abc"].map((id) => change(id, 0, { set: { x: "1", y: "2" }, label: "open" }));
    expect(await records.commit([...made, made[0]])).toEqual(["done", "done", "done", "conflict"]);
    await records.commit([change("b", 1, { set: { z: "3" }, unset: ["x"], label: "shut", keep: HOUR })]);
    expect(await records.read([change("b"), change("a", 0, { fields: ["y", "none"] }), change("none")])).toEqual([
      { version: 2, fields: { y: "2", z: "3" } },
      { version: 1, fields: { y: "2" } },
      { version: 0, fields: {} },
    ]);
    const first = await records.list("c", { limit: 2 });
    expect([first.items, await records.list("c", { limit: 2, cursor: first.cursor })]).toEqual([
      ["c", "b"],
      { items: ["a"], cursor: undefined },
    ]);
    expect((await records.list("c", { label: "open", limit: 9 })).items).toEqual(["c", "a"]);
    await records.commit([change("a", 1, { keep: 0 }), change("b", 2, { keep: 10 })]);
    await until(async () => (await records.list("c", { limit: 9 })).items.length === 1);
    expect(await records.commit([change("b", 0, {})])).toEqual(["done"]);
    expect(await records.read([change("b")])).toEqual([{ version: 1, fields: {} }]);
  });
});
