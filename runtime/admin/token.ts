import { createHash, timingSafeEqual } from "node:crypto";
import { NotFound } from "../errors/errors.ts";

const digest = (text: string): Buffer => createHash("sha256").update(text).digest();

/** Compares digests, so the time taken tells nothing of the token, not even its length. */
export function isToken(given: string | undefined, token: string): boolean {
  return given !== undefined && timingSafeEqual(digest(given), digest(token));
}

export const bearerOf = (authorization: string | undefined): string | undefined =>
  /^bearer +(.+)$/i.exec(authorization ?? "")?.[1];

export function requireOn(token: string | undefined): string {
  if (!token) throw new NotFound("The admin API is off. Set admin.token or ADMIN_TOKEN to turn it on.");
  return token;
}
