import type { Declarations } from "../../feature-kit/declarations.ts";

type Declared = Parameters<Declarations["schemas"]["sent"]>[0];

/** The two sides of an input. Without a validation, anything may be sent. */
export function inputTypes(input: Declared | undefined, name: string, { schemas }: Declarations): string {
  if (!input) return "sent: unknown; received: Stored";
  return `sent: ${schemas.sent(input, `${name} input`)}; received: ${schemas.received(input, `${name} input`)}`;
}

export function jobTypes(declarations: Declarations): void {
  for (const [name, { input, batch }] of Object.entries(declarations.config.jobs)) {
    declarations.add("Jobs", name, `{ ${inputTypes(input, name, declarations)}${batch ? "; batch: true" : ""} }`);
  }
}
