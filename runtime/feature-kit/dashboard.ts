import type { Positioned } from "../base/config/position.ts";
import type { UncheckedRequest } from "./admin.ts";

export type Query = Readonly<Record<string, string | undefined>>;

/** Calls the admin API in place, as in `"GET /runs"`, so that the two cannot disagree. */
export type CallAdmin = <Answer>(call: string, request?: Partial<UncheckedRequest>) => Promise<Answer>;

/** One page of the dashboard. It is drawn by the view of the same name. */
export interface Page<Services> {
  readonly title: string;
  /** The entry of the menu that it is under. Without one, it has an entry of its own. */
  readonly under?: string;
  /** Whether this app has a use for its entry. */
  readonly isInMenu?: (services: Services) => boolean;
  /** Directives of the Content-Security-Policy, in place of the dashboard's own. */
  readonly policy?: string;
  /** `isLive` in what it gives makes the browser keep it up to date. */
  readonly load: (services: Services, query: Query, callAdmin: CallAdmin) => Promise<object>;
}

/** What a button does: a call of the admin API, and what is said afterwards. */
export interface Action {
  readonly call: string;
  /** Makes the call's body from the form. Unless given, it is the JSON in the field `data`. */
  readonly body?: (form: Query) => unknown;
  readonly notice: string;
}

/** A feature's part of the dashboard. Its position is its place in the menu. */
export interface DashboardPart<Services> extends Positioned {
  readonly pages: Readonly<Record<string, Page<Services>>>;
  readonly actions?: Readonly<Record<string, Action>>;
  /** The folder of its Liquid views, which must be called `views`, as the build copies those. */
  readonly views?: URL;
}
