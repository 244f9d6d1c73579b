import { middlewareAdapter } from "../../pipeline/middleware/guest.ts";
import { namedPath } from "../../pipeline/routing/path-pattern.ts";
import { boundToCall } from "../../sandbox/guest/context.ts";
import { callHost } from "../../sandbox/guest/host.ts";
import { sharedData } from "../../sandbox/guest/link.ts";
import type { GuestFeature } from "../../sandbox/guest/pump.ts";
import { answerAdapter, checkingAnswers } from "./result-guest.ts";
import { flushSession, sessionCapability } from "./session-guest.ts";

const namedPaths = sharedData<Record<string, string>>("paths");

const httpCapability = {
  path: (name: string, params?: Record<string, unknown>): string => namedPath(namedPaths(), name, params),
};

const urlCapability = boundToCall({
  url: (call) => async (name: string, params?: Record<string, unknown>) =>
    callHost(call, "links.absolute", httpCapability.path(name, params)),
});

export const httpGuest: GuestFeature = {
  capabilities: [httpCapability, urlCapability, sessionCapability],
  adapters: { answer: answerAdapter, middleware: checkingAnswers(middlewareAdapter(flushSession)) },
};
