import type { Component } from "./component.ts";
import type { Saved } from "./saved.ts";

/** The view's `job` and `run`. */
export type Followed = Record<string, { readonly state: string } | undefined>;

export const FOLLOW_MS = 200;

export const isStillGoing = (followed: Followed): boolean =>
  Object.values(followed).some(
    (status) => status && !["completed", "dead", "failed", "cancelled"].includes(status.state),
  );

/** What has been dropped from the store since `former` keeps its last known status. */
export async function lookAtFollowed(
  { follows, parts }: Component,
  { props, state }: Saved,
  former: Followed = {},
): Promise<Followed> {
  const look = async ([kind, idOf]: (typeof follows)[number]) => {
    let id: unknown;
    try {
      id = idOf({ props, state });
    } catch {
      // There is nothing to follow yet.
    }
    if (typeof id !== "string" || id === "") return [kind, undefined];
    const status = await (kind === "job" ? parts.jobs.get(id) : parts.workflows.views.get(id));
    const last = former[kind];
    return [
      kind,
      status ??
        (last && "id" in last && last.id === id
          ? { ...last, state: isStillGoing({ last }) ? "completed" : last.state }
          : undefined),
    ];
  };
  return Object.fromEntries(await Promise.all(follows.map(look)));
}
