// Runs in the host and in every isolate of an app under test, so it may use neither Node nor web globals.

/** Makes `Date` run ahead by the milliseconds in `memory`, which all of them share. */
export function shiftDate(memory: SharedArrayBuffer): void {
  const shift = new Float64Array(memory);
  const RealDate = Date;
  const realNow = RealDate.now;
  const now = (): number => realNow() + (shift[0] ?? 0);
  RealDate.now = now;
  globalThis.Date = new Proxy(RealDate, {
    construct: (target, args, subclass) => Reflect.construct(target, args.length === 0 ? [now()] : args, subclass),
    apply: () => new RealDate(now()).toString(),
  });
}
