// Liquid renders with generators, and its own driver makes a promise for each. That takes most of a page's time, though
// only a partial that is not loaded yet, or a component, has anything to wait for.
import {
  type Context,
  type Emitter,
  type Liquid,
  LiquidError,
  Output,
  RenderError,
  type Template,
  TypeGuards,
  toValue,
} from "liquidjs";

type Steps = Generator<unknown, unknown, unknown>;

function isSteps(value: unknown): value is Steps {
  const steps = value as Partial<Steps> | null;
  return typeof steps === "object" && typeof steps?.next === "function" && typeof steps.throw === "function";
}

const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof value === "object" && typeof (value as Partial<PromiseLike<unknown>> | null)?.then === "function";

/** Runs a generator of Liquid's to its end. What it yields or returns is itself run, or awaited. */
export async function runToEnd(first: unknown): Promise<unknown> {
  const waiting: Steps[] = [];
  let value = first;
  let hasFailed = false;
  for (;;) {
    try {
      if (!hasFailed && isThenable(value)) value = await value;
      else if (!hasFailed && isSteps(value)) {
        waiting.push(value);
        value = undefined;
      }
      const steps = waiting.pop();
      if (!steps) break;
      const state: IteratorResult<unknown> = hasFailed ? steps.throw(value) : steps.next(value);
      if (!state.done) waiting.push(steps);
      value = state.value;
      hasFailed = false;
    } catch (error) {
      value = error;
      hasFailed = true;
    }
  }
  if (hasFailed) throw value;
  return value;
}

function* writeLater(pending: unknown, emitter: Emitter): Steps {
  emitter.write(yield toValue(yield pending));
  return undefined;
}

/** Text and outputs need no generator. Gives what is left to run, if anything. */
function begin(template: Template, context: Context, emitter: Emitter): unknown {
  if (TypeGuards.isHTMLToken(template.token)) return emitter.write(Reflect.get(template, "str"));
  const isOutput = template instanceof Output;
  // One filter is the escape.
  if (!isOutput || template.value.filters.length > 1) context.renderLimit.check();
  if (!isOutput) return template.render(context, emitter);
  const value: unknown = template.value.value(context, false);
  return typeof value === "string" ? emitter.write(value) : writeLater(value, emitter);
}

/** Takes the place of Liquid's loop over a list of tags, with the same results and errors. */
export function renderDirectly({ renderer }: Liquid): void {
  const usual = renderer.renderTemplates.bind(renderer);
  function* renderAll(templates: Template[], context: Context, emitter: Emitter): Steps {
    context.renderLimit.check();
    for (const template of templates) {
      try {
        const rest = begin(template, context, emitter);
        const text = rest && (yield rest);
        if (text) emitter.write(text);
        if (context.breakCalled || context.continueCalled) break;
      } catch (error) {
        throw LiquidError.is(error) ? error : new RenderError(error as Error, template);
      }
    }
    return emitter.buffer;
  }
  // Only Liquid's own loop can make an emitter. It is given one tag, which runs the rest.
  renderer.renderTemplates = (templates, context, emitter) => {
    if (emitter) return renderAll(templates, context, emitter);
    const [first] = templates;
    const all = first && {
      token: first.token,
      *render(_: Context, made: Emitter) {
        yield renderAll(templates, context, made);
      },
    };
    return usual(all ? [all] : [], context);
  };
}
