export type Responder = (request: Request) => Response | Promise<Response>;

export interface FetchStub {
  /** What it has been asked, in order, with the bodies unread. */
  readonly requests: readonly Request[];
  remove(): void;
}

interface Content {
  readonly headers: [string, string][];
  readonly body: ArrayBuffer | null;
}

/** Answers the app's outbound requests, in the test's process. */
export class FetchStubs {
  #stubs: { matches(url: string): boolean; respond: Responder; requests: Request[] }[] = [];

  add(target: string | RegExp, respond: Responder): FetchStub {
    if (typeof target === "string" && !URL.parse(target)) {
      throw new TypeError(`stubFetch takes the start of an absolute URL, or a RegExp, not "${target}"`);
    }
    const matches = (url: string): boolean =>
      typeof target === "string" ? url.startsWith(new URL(target).href) : url.search(target) !== -1;
    const stub = { matches, respond, requests: [] };
    this.#stubs.push(stub);
    return {
      requests: stub.requests,
      remove: () => {
        this.#stubs = this.#stubs.filter((other) => other !== stub);
      },
    };
  }

  async answer({
    url,
    ...init
  }: Content & { url: string; method: string }): Promise<Content & { status: number; statusText: string }> {
    const stub = this.#stubs.findLast(({ matches }) => matches(url));
    if (!stub) throw new Error(`no stub answers ${init.method} ${url}. Add one with app.stubFetch(url, respond).`);
    stub.requests.push(new Request(url, init));
    const response = await stub.respond(new Request(url, init));
    if (!(response instanceof Response)) throw new TypeError(`the stub for ${url} must return a Response`);
    const { status, statusText, headers } = response;
    return { status, statusText, headers: [...headers], body: response.body && (await response.arrayBuffer()) };
  }
}
