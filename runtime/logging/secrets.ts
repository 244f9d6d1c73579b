import type { Settings } from "../config/inspection.ts";
import { secretsIn } from "../config/mask.ts";
import { isSecretKey, MASK } from "../config/secret-keys.ts";

/** A shorter value is too likely to turn up by chance, and masking it would garble the log. */
const SHORTEST_SECRET = 8;
const STRING = /"[^"\\]*(?:\\.[^"\\]*)*"/g;
const FIELD = new RegExp(`(?<=[{,]")([\\w-]{1,60})":${STRING.source}`, "g");

export type Scrubber = (line: string) => string;

/** Masks, in a line of JSON, any text under a secret-sounding key, and the app's own secrets wherever they are. */
export function scrubber({ config }: Settings, granted: Readonly<Record<string, string>>): Scrubber {
  const secrets = secretsIn(config, granted)
    .filter(({ length }) => length >= SHORTEST_SECRET)
    .sort((a, b) => b.length - a.length);
  const asWritten = secrets.map((secret) => JSON.stringify(secret).slice(1, -1));
  const without = (literal: string): string =>
    JSON.stringify(secrets.reduce((text, secret) => text.replaceAll(secret, MASK), String(JSON.parse(literal))));
  return (line) => {
    const masked = line.replace(FIELD, (field, key) => (isSecretKey(key) ? `${key}":"${MASK}"` : field));
    return asWritten.some((secret) => masked.includes(secret)) ? masked.replace(STRING, without) : masked;
  };
}
