import type { Logger } from "pino";
import type { Settings } from "../../base/config/inspection.ts";
import { milliseconds } from "../../base/config/units.ts";
import { Deployments } from "./deployments.ts";
import { Processes } from "./processes.ts";
import type { Store } from "./store.ts";

/** What exists before any feature's services do. */
export interface BaseServices {
  readonly settings: Settings;
  readonly log: Logger;
  readonly store: Store;
}

export interface StoreServices extends BaseServices {
  readonly processes: Processes;
  readonly deployments: Deployments;
}

export function open({ store, settings }: BaseServices): Omit<StoreServices, keyof BaseServices> {
  const processes = new Processes(store.records);
  return {
    processes,
    deployments: new Deployments(store, processes, milliseconds(settings.config.server.deployGrace)),
  };
}
