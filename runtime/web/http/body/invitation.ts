// A client that sends `Expect: 100-continue` waits to be asked for its body. Node would ask at once. Here it is asked only
// when the body is about to be read, so that a request which is refused first uploads nothing.
import type { IncomingMessage, Server, ServerResponse } from "node:http";

const waiting = new WeakMap<IncomingMessage, ServerResponse>();

export function holdInvitations(server: Server): void {
  server.on("checkContinue", (request, response) => {
    waiting.set(request, response);
    server.emit("request", request, response);
  });
}

export function inviteBody(request: IncomingMessage): void {
  const response = request.headers.expect === undefined ? undefined : waiting.get(request);
  if (!response) return;
  waiting.delete(request);
  if (!response.headersSent) response.writeContinue();
}
