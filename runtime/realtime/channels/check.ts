import type { Inspection } from "../../base/config/inspection.ts";
import { suggest } from "../../base/config/nearest.ts";
import type { Path } from "../../base/config/tree.ts";
import type { ChannelConfig } from "../../base/config/types.generated.ts";
import { variablesIn } from "../../base/expressions/expressions.ts";
import { unfold } from "../../pipeline/middleware/names.ts";
import { outlineOf, paramNames } from "../../pipeline/routing/path-pattern.ts";
import { checkPathPattern } from "../../web/http/check.ts";
import { checkOverlaps } from "./check-overlaps.ts";
import { CABLE_PATH } from "./guards.ts";

export const LIFECYCLE = ["connect", "disconnect", "receive", "binary"] as const;

function checkStreams({ path, cable, streams = [] }: ChannelConfig, at: Path, inspection: Inspection): void {
  // On a cable the client may send any params.
  if (path === undefined || cable) return;
  const names = paramNames(path);
  for (const [index, template] of streams.entries()) {
    try {
      const [, unknown] =
        variablesIn(template, false).find(([root, name]) => root === "params" && !names.includes(String(name))) ?? [];
      if (unknown)
        inspection.report(
          [...at, "streams", index],
          `the path ${path} has no parameter "${unknown}"`,
          suggest(String(unknown), names, `Add :${unknown} to it`),
        );
    } catch {
      // It has been reported as an expression.
    }
  }
}

function checkChannel(name: string, channel: ChannelConfig, inspection: Inspection): void {
  const { config } = inspection.settings;
  const at = ["channels", name];
  const messages = Object.keys(channel.messages ?? {});
  if (channel.path === undefined && !channel.cable)
    inspection.reportMissing(
      [...at, "path"],
      `nothing can connect to the channel "${name}"`,
      "Give it a path, or cable: true.",
    );
  if (messages.length > 0 && !channel.handler)
    inspection.reportMissing(
      [...at, "handler"],
      `the channel "${name}" has messages but no handler`,
      "Add handler: with a module that exports one function for each.",
    );
  if (channel.every && !channel.handler)
    inspection.reportMissing(
      [...at, "handler"],
      `the channel "${name}" has every but no handler`,
      "Add handler: with a module that exports tick.",
    );
  const reserved: readonly string[] = [...LIFECYCLE, ...(channel.every ? ["tick"] : [])];
  for (const type of messages.filter((candidate) => reserved.includes(candidate))) {
    inspection.report(
      [...at, "messages", type],
      `a message cannot be named "${type}", as that export has a meaning of its own`,
      "Rename the message.",
      "key",
    );
  }
  if (channel.whisper && !channel.cable)
    inspection.report(
      [...at, "whisper"],
      "only a cable's clients can whisper",
      "Add cable: true, or remove this.",
      "key",
    );
  if (
    channel.cable &&
    unfold(channel.skip ?? [], config).some((skipped) => unfold(config.use.channels, config).includes(skipped))
  ) {
    inspection.report(
      [...at, "skip"],
      "use.channels runs as a cable connects, before its channel is known, so it cannot be skipped",
      "Move that middleware to the channels that need it.",
      "key",
    );
  }
  checkStreams(channel, at, inspection);
}

export function checkChannels(inspection: Inspection): void {
  const channels = Object.entries(inspection.settings.config.channels);
  const taken = new Map(channels.some(([, { cable }]) => cable) ? [[CABLE_PATH, "Action Cable"]] : []);
  for (const [name, channel] of channels) {
    checkChannel(name, channel, inspection);
    if (channel.path === undefined) continue;
    const at = ["channels", name, "path"];
    const outline = outlineOf(channel.path).replace(/(?<=.)\/$/, "");
    checkPathPattern(
      channel.path,
      (message, fix) => inspection.report(at, `${channel.path}: ${message}`, fix),
      inspection,
    );
    if (taken.has(outline))
      inspection.report(at, `${channel.path} clashes with the path of ${taken.get(outline)}`, "Change one of the two.");
    taken.set(outline, `the channel "${name}"`);
  }
  checkOverlaps(inspection);
}

/** What each channel's module must export. */
export function channelExports({ settings: { config } }: Inspection): { path: Path; reference: string }[] {
  return Object.entries(config.channels).flatMap(([name, { handler, messages = {}, every }]) => {
    if (!handler) return [];
    const needed = Object.keys(messages)
      .filter((type) => !(LIFECYCLE as readonly string[]).includes(type))
      .map((type) => ({ path: ["channels", name, "messages", type], reference: `${handler}#${type}` }));
    return every ? [...needed, { path: ["channels", name, "every"], reference: `${handler}#tick` }] : needed;
  });
}
