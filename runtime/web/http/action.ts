import { ValidationError } from "../../base/errors/errors.ts";
import { isRecord } from "../../base/json/arguments.ts";
import { Json } from "../../base/json/json.ts";
import type { Next } from "../../pipeline/middleware/work.ts";
import { type RouteDeclaration, versionsOf } from "../../pipeline/routing/route-table.ts";
import { SandboxPolicy } from "../../sandbox/policy.ts";
import { withBytes } from "../../sandbox/with-bytes.ts";
import { builtInOffer, offersOf } from "../formats/offers.ts";
import { bodyLimitOf, hasBody } from "./body/bytes.ts";
import { rawBodyOf } from "./body/raw.ts";
import { bodyReader, letOthersGo } from "./body/reader.ts";
import { inputValidator } from "./input.ts";
import { notAcceptable } from "./negotiation.ts";
import { type Outcome, outcomeOf } from "./outcome.ts";
import type { WebParts } from "./parts.ts";
import { responseFitter } from "./response.ts";
import type { RouteWork } from "./route-work.ts";
import { sentFile } from "./send-file.ts";

export type Action = Next<RouteWork, Outcome>;

const NO_FIELDS = new Json("{}");
/** A client that asks for one of these knows that the handler makes its own body. */
const STREAMED_TYPES = /\b(?:text\/event-stream|application\/(?:octet-stream|x-ndjson|jsonl))\b/i;

function handling(route: RouteDeclaration, parts: WebParts): Action {
  const { config, sandbox, validations } = parts;
  const handler = route.handler ? sandbox.bind(route.handler, { ...route, adapter: "answer" }) : undefined;
  const takesBody = route.method !== "GET" && route.method !== "HEAD";
  const readBody = takesBody && (route.body || !route.rawBody) ? bodyReader(route, parts) : undefined;
  const bodyLimit = bodyLimitOf(config);
  const validate = inputValidator(route, validations);
  const fit = route.response && responseFitter(validations.get(route.response), route.key, parts.log);
  // A GET changes nothing, so it may run and turn out to send a file or a type of its own.
  const mayChooseType = ({ request }: RouteWork): boolean =>
    !route.formats && !route.versions && (!takesBody || STREAMED_TYPES.test(request.headers.accept ?? ""));

  const receive = (work: RouteWork): Promise<unknown> | undefined => {
    const { onBody } = work.state;
    const reading = readBody && hasBody(work.request.raw) ? readBody(work) : undefined;
    if (!onBody) return reading;
    return Promise.resolve(reading).then((body) => {
      onBody(body);
      return body;
    });
  };

  return async (work) => {
    const { state, cancellation } = work;
    // The request has been answered, so nothing would clean up after reading its body.
    if (cancellation?.reason) throw cancellation.reason;
    if (!state.offer && !mayChooseType(work)) throw notAcceptable(offersOf(route, config.formats));
    const rawBody = route.rawBody && (await rawBodyOf(work, bodyLimit));
    state.body ??= receive(work);
    const body = state.body && (await state.body);
    // Validation replaces parts of the input, and middleware around it must go on seeing them as they came.
    const input = Object.assign({}, work.input);
    input.body = body;
    const checking = validate(input, work);
    if (checking) await checking;
    if (state.isLargeBody) await letOthersGo();

    const result = handler ? await handler(rawBody ? withBytes({ ...input, rawBody }) : input, work) : NO_FIELDS;
    const { status, method } = route;
    const outcome = outcomeOf(result, { status, method, protocol: work.request.protocol, response: work.response });
    if (outcome.isOwnBody) return outcome;
    if (outcome.file !== undefined) {
      new SandboxPolicy(route.sandbox ?? "default", config.sandboxes).require("files");
      return sentFile(work, parts.files, outcome.file);
    }
    if (!state.offer && outcome.data.text !== "" && !outcome.view && !outcome.headers?.["content-type"]) {
      throw notAcceptable(offersOf(route, config.formats));
    }
    // A page is worth showing though its handler had nothing to add.
    if (result.text === "" && route.view && input.format === "html")
      return { ...outcome, status: route.status ?? 200, data: NO_FIELDS };
    if (fit) outcome.data = fit(outcome.data, outcome.status);
    return outcome;
  };
}

/** A client that posts a form and has no preference is taken for a browser. */
function wantsPage({ input, request, state }: RouteWork): boolean {
  const { accept = "*/*", "content-type": type = "" } = request.headers;
  return input.format === "html" || (accept === "*/*" && !state.askedFormat && /form-(?:data|urlencoded)/i.test(type));
}

/** Shows a refused form again, whether its schema or its handler refused it. */
function withInvalidView(action: Action, route: RouteDeclaration, { sandbox }: WebParts): Action {
  if (!route.invalidView) return action;
  const { view, handler } = route.invalidView;
  const load = handler ? sandbox.bind(handler, route) : undefined;
  return (work) =>
    action(work).catch(async (error) => {
      if (!(error instanceof ValidationError) || !wantsPage(work)) throw error;
      work.state.offer = builtInOffer("html");
      const values = (await work.state.body) ?? work.input.query;
      const rest = (await load?.(work.input, work))?.parse();
      return {
        status: 422,
        headers: undefined,
        view,
        data: Json.of({ ...(isRecord(rest) && rest), errors: error.errors, values }),
      };
    });
}

/** What is inside a route's innermost middleware: read the body, validate, and call the handler. */
export function actionOf(route: RouteDeclaration, parts: WebParts): Action {
  const usual = withInvalidView(handling(route, parts), route, parts);
  if (!route.versions) return usual;
  const versions = new Map(versionsOf(route).map(([type, version]) => [type, handling(version, parts)]));
  return (work) => (versions.get(work.state.offer?.type ?? "") ?? usual)(work);
}
