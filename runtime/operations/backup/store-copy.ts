import { resolve } from "node:path";
import type { Settings } from "../../base/config/inspection.ts";
import { UserError } from "../../base/config/problem.ts";
import { openEmbeddedStore } from "../../data/store/embedded/store.ts";
import { embeddedPathOf, openBackend } from "../../data/store/open.ts";
import type { Store } from "../../data/store/store.ts";
import { UNFINISHED_COPY } from "../../data/store/unfinished-copy.ts";
import { fill, whileUnfinished } from "./fill.ts";
import { dataOf, hasData, openSource, requireStopped, silent } from "./stores.ts";
import type { Tally } from "./tally.ts";

async function openTarget(settings: Settings, url: string): Promise<Store> {
  const [, path] = /^(?:embedded:?|sqlite:(?:\/\/)?(.*)|)$/.exec(url) ?? [undefined, null];
  if (path !== null) return openEmbeddedStore(path ? resolve(path) : embeddedPathOf(settings));
  if (!/^(?:rediss?(?:[+-]\w+)?|postgres(?:ql)?):\/\//.test(url))
    throw new UserError("--to does not name a store", 'Give a redis:// or postgres:// URL, or "embedded".');
  const { config } = settings;
  const store = { ...config.store, url, listenUrl: undefined };
  return openBackend({ ...settings, config: { ...config, store } }, silent);
}

async function copy(source: Store, target: Store): Promise<Tally> {
  await requireStopped(target, "the target");
  if ((await target.values.get(UNFINISHED_COPY)) === undefined && (await hasData(target)))
    throw new UserError("the target already has data of this app", "Copy to a store on which the app has never run.");
  return whileUnfinished(target, async () => {
    const copied = await fill(target, dataOf(source));
    await requireStopped(source, "the source, where it started during the copy");
    return copied;
  });
}

export async function copyStore(settings: Settings, url: string): Promise<Tally> {
  const source = await openSource(settings);
  if (!source) throw new UserError(`${settings.env} has no store here to copy`, "Check --env, and store.url.");
  try {
    await requireStopped(source, "its store");
    const target = await openTarget(settings, url);
    return await copy(source, target).finally(() => target.close());
  } finally {
    await source.close();
  }
}
