import type { ServerResponse } from "node:http";
import type { FastifyInstance } from "fastify";
import { addScript, isNavigation } from "./page-script.ts";

const FOLDER = "/_dev/";
const RECONNECT = "retry: 50\n\n";

// A browser has six connections for a host, so a hidden tab gives its own up, and catches up when it is shown.
const SCRIPT = `{
  const script = new URL(document.currentScript.src);
  const revision = script.searchParams.get("revision");
  let events;
  const follow = () => {
    events?.close();
    if (document.hidden) return;
    events = new EventSource(new URL("revision", script));
    events.onmessage = ({ data }) => {
      if (data === revision) return;
      events.close();
      location.reload();
    };
  };
  document.addEventListener("visibilitychange", follow);
  follow();
}
`;

/**
 * Reloads browsers' pages under `runtime dev`. Each holds a stream to the process that serves the app. When that is
 * replaced the stream ends, and the page reconnects and hears of a revision that is not its own.
 */
export class OpenPages {
  readonly #streams = new Set<ServerResponse>();
  #isReleased = false;

  constructor(
    private readonly revision: string,
    private readonly basePath: string,
  ) {}

  bind(server: FastifyInstance): void {
    server.server.prependListener("request", (request, response) => {
      // A connection that was kept would take its next request to the old code.
      response.setHeader("connection", "close");
      if (isNavigation(request))
        addScript(request, response, this.basePath + FOLDER, `reload.js?revision=${this.revision}`);
    });
    server.get(`${FOLDER}reload.js`, (_request, reply) => reply.type("text/javascript").send(SCRIPT));
    server.get(`${FOLDER}revision`, (_request, reply) => this.#follow(reply.hijack().raw));
  }

  release(): void {
    this.#isReleased = true;
    for (const stream of this.#streams) stream.end();
  }

  #follow(stream: ServerResponse): void {
    stream.writeHead(200, { "content-type": "text/event-stream", "cache-control": "no-store" });
    if (this.#isReleased) return void stream.end(RECONNECT);
    stream.write(`${RECONNECT}data: ${this.revision}\n\n`);
    this.#streams.add(stream.on("close", () => this.#streams.delete(stream)));
  }
}
