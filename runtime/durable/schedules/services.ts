import type { StoreServices } from "../../data/store/services.ts";
import type { WorkflowServices } from "../workflows/services.ts";
import { Schedules } from "./schedules.ts";

export interface AddedServices {
  readonly schedules: Schedules;
}

export type ScheduleServices = WorkflowServices & AddedServices;

export function open({ settings, store, deployments, log }: StoreServices): AddedServices {
  return { schedules: new Schedules(settings.config.schedules, store, deployments, log) };
}
