type Steps = Generator<unknown, unknown, unknown>;
type Body = ((this: unknown, ...args: unknown[]) => Steps) & { prototype: unknown };

const generators: Steps = Object.getPrototypeOf(function* () {}).prototype;
const { next, throw: raise } = generators;

/**
 * Runs an async function of a handler's, which the bundler has turned into a generator. Each call makes that generator
 * function anew, so V8 would build a prototype for it and look `next` up from scratch, at three times the cost of this.
 */
export function drive(self: unknown, args: unknown[] | null, body: Body): Promise<unknown> {
  return new Promise((resolve, reject) => {
    body.prototype = generators;
    const steps = body.apply(self, args as unknown[]);
    const settle = ({ done, value }: IteratorResult<unknown>): void => {
      if (done) resolve(value);
      else Promise.resolve(value).then(onValue, onError);
    };
    const resuming =
      (resume: typeof next) =>
      (given: unknown): void => {
        try {
          settle(resume.call(steps, given));
        } catch (error) {
          reject(error);
        }
      };
    const onValue = resuming(next);
    const onError = resuming(raise);
    settle(next.call(steps));
  });
}
