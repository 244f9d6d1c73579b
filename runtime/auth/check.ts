import { createPublicKey } from "node:crypto";
import type { Inspection } from "../config/inspection.ts";
import type { Path } from "../config/tree.ts";
import type { AuthConfig } from "../config/types.generated.ts";

function checkOne({ jwt, apiKey, basic, handler }: AuthConfig, at: Path, inspection: Inspection): void {
  for (const [way, list, isOpen] of [
    ["apiKey", "keys", apiKey && !apiKey.keys],
    ["basic", "users", basic && !basic.users],
  ] as const) {
    if (!isOpen || handler) continue;
    inspection.reportMissing(
      [...at, way, list],
      `${way} has nothing to check credentials against`,
      `Add ${list}, or a handler beside ${way}.`,
    );
  }
  if (!jwt?.publicKey) return;
  const path = [...at, "jwt", "publicKey"];
  if (jwt.secret)
    inspection.report(path, "a token is checked with a secret or a public key, not both", "Remove one.", "key");
  try {
    createPublicKey(jwt.publicKey);
  } catch {
    inspection.report(path, "this is not a public key", "Give its PEM text, from -----BEGIN PUBLIC KEY----- on.");
  }
}

export function checkAuth(inspection: Inspection): void {
  for (const [name, declared] of Object.entries(inspection.settings.config.middleware)) {
    if (declared && "type" in declared && declared.type === "auth")
      checkOne(declared, ["middleware", name], inspection);
  }
}
