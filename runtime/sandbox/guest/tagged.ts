/** A result that is more than data, such as `reply(…)`. The host is told so, rather than left to guess from a shape. */
export class Tagged<T> {
  constructor(readonly value: T) {}
}
