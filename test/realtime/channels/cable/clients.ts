import { createRequire } from "node:module";
import { Channel, createCable } from "@anycable/core";
import { onTestFinished } from "vitest";
import { WebSocket } from "ws";
import { until } from "../../../support/project.ts";
import { socketUrl } from "../../../support/sockets.ts";

// What the Rails client expects of a browser.
Object.assign(globalThis, {
  addEventListener() {},
  removeEventListener() {},
  document: { visibilityState: "visible" },
});
const rails = createRequire(import.meta.url)("@rails/actioncable");
rails.adapters.WebSocket = WebSocket;

/** An `@rails/actioncable` consumer for the current test. */
export function railsConsumer(server, query = "") {
  const consumer = rails.createConsumer(socketUrl(server, `/cable${query}`));
  onTestFinished(() => consumer.disconnect());
  const subscribe = (identifier) => {
    const events = [];
    const subscription = consumer.subscriptions.create(identifier, {
      connected: () => events.push("connected"),
      rejected: () => events.push("rejected"),
      received: (data) => events.push(data),
    });
    return { subscription, events };
  };
  /** "connected" or "rejected". */
  const verdict = (identifier) => {
    const { events } = subscribe(identifier);
    return until(() => events.find((event) => typeof event === "string"));
  };
  return { consumer, subscribe, verdict };
}

/** An `@anycable/core` cable for the current test. `closes` are the reasons for which the server has ended it. */
export function anyCable(server, query = "") {
  const cable = createCable(socketUrl(server, `/cable${query}`), {
    protocol: "actioncable-v1-ext-json",
    websocketImplementation: WebSocket,
    protocolOptions: { historyTimestamp: false },
  });
  const closes = [];
  cable.on("close", (error) => closes.push(error?.reason));
  onTestFinished(() => cable.disconnect());
  const channelOf = (name, params) =>
    new (class extends Channel {
      static identifier = name;
    })(params);
  return { cable, closes, channelOf };
}
