import type { Handler } from "../../sandbox/sandbox.ts";
import { type Entry, type StreamKey, streamName } from "../channels/streams/entry.ts";
import type { Component, Step } from "./component.ts";
import type { Saved } from "./saved.ts";

/** Runs `message` for each broadcast, and gives what they come to together. One that fails is passed over. */
export async function replayed(
  component: Component,
  message: Handler,
  first: Saved,
  news: readonly [StreamKey, Entry][],
  onError: (error: unknown) => void,
): Promise<Step> {
  let all: Step = { saved: first, accepted: true };
  for (const [stream, { json, epoch, offset }] of news) {
    const saved = epoch
      ? { ...all.saved, positions: { ...all.saved.positions, [stream]: { epoch, offset } } }
      : all.saved;
    try {
      const step = await component.run(message, saved, { data: JSON.parse(json), stream: streamName(stream) });
      all = { ...all, ...step, pushes: [...(all.pushes ?? []), ...(step.pushes ?? [])] };
    } catch (error) {
      all = { ...all, saved };
      onError(error);
    }
  }
  return all;
}
