import { asString } from "../../base/json/arguments.ts";
import type { HostMethods } from "../../sandbox/call.ts";
import { MAX_PUSHED_LENGTH, type Push } from "./protocol.ts";

/** What one handler has asked of the page through `ctx.live`. It counts only if the handler succeeds. */
export class PageOrders {
  readonly pushes: Push[] = [];
  resetsForm = false;
  #length = 0;

  readonly methods: HostMethods<"live"> = {
    "live.push": ([name, data]) => {
      const push: Push = [asString(name, "name"), data];
      // The guest has thrown before this is reached.
      this.#length += JSON.stringify(push).length;
      if (this.#length <= MAX_PUSHED_LENGTH) this.pushes.push(push);
    },
    "live.resetForm": () => {
      this.resetsForm = true;
    },
  };
}
