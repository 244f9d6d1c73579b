#!/usr/bin/env node
import { Spare } from "../runtime/supervisor/spare.ts";

// The serving process loads its modules while this one loads its own.
if (process.argv[2] === "start") Spare.warmFirst();

try {
  await import("./program.ts");
} finally {
  // One that was never taken would keep the command from ending.
  Spare.first().discard();
}
