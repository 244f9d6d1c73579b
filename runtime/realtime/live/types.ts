import type { Declarations } from "../../feature-kit/declarations.ts";

export function componentTypes(declarations: Declarations): void {
  const { config, schemas } = declarations;
  for (const [name, { props, state, url = [], events = {} }] of Object.entries(config.components)) {
    const eventTypes = Object.entries(events).map(
      ([event, schema]) => `    ${JSON.stringify(event)}: ${schemas.received(schema, `${name} ${event}`)};\n`,
    );
    const stateType = state ? schemas.received(state, `${name} state`) : "Record<string, Stored>";
    const inUrl = url.map((field) => JSON.stringify(field)).join(" | ");
    const members = [
      `props: ${props ? schemas.received(props, `${name} props`) : "Record<string, Stored>"}`,
      `state: ${stateType}`,
      `url: ${inUrl ? `Partial<Pick<${stateType}, ${inUrl}>>` : "unknown"}`,
      `events: {\n${eventTypes.join("")}  }`,
    ];
    declarations.add("Components", name, `{\n  ${members.join(";\n  ")};\n}`);
  }
}
