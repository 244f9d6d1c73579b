import { executionAsyncResource } from "node:async_hooks";

const kept: object[] = [];

/**
 * Keeps one of the records that `process.nextTick` queues. If a full collection finds none alive, as it does after a few
 * idle seconds, V8 forgets their shape and builds each later one the slow way. A request makes several.
 * Node 24.24 no longer needs this.
 */
export function keepTicksQuick(): void {
  process.nextTick(() => kept.push(executionAsyncResource()));
}
