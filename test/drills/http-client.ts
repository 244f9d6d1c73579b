import { Agent, request } from "node:http";

const NO_ANSWER = 0;

/** Keep-alive connections that one drill owns. Unlike `fetch`, it is light enough to hold thousands of requests open. */
export class HttpClient {
  #agent = new Agent({ keepAlive: true, maxFreeSockets: 4096 });
  #isClosed = false;

  /** Gives the status, or 0 if there was no answer. */
  post(url, body = "{}") {
    return new Promise((done) => {
      const headers = { "content-type": "application/json" };
      const sent = request(url, { method: "POST", agent: this.#agent, headers }, (response) =>
        response
          .on("error", () => done(NO_ANSWER))
          .on("end", () => done(response.statusCode))
          .resume(),
      );
      // A server may close an idle connection just as it is used again. Browsers send the request again too.
      sent.on("error", () => done(sent.reusedSocket && !this.#isClosed ? this.post(url, body) : NO_ANSWER));
      sent.end(body);
    });
  }

  close() {
    this.#isClosed = true;
    this.#agent.destroy();
  }
}
