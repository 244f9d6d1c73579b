// What handlers import from "runtime:app". It runs inside the sandbox.
export { sql } from "./database/sql.ts";
export * from "./errors/errors.ts";
export { redirect, reply } from "./http/reply.ts";
