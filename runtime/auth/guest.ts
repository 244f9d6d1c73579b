import { ask } from "../sandbox/guest/host.ts";
import type { Context } from "./api.ts";

export const authCapability: Context = {
  auth: {
    hashPassword: (password) => ask("auth.hashPassword", password),
    verifyPassword: (password, hash) => ask("auth.verifyPassword", password, hash),
    signToken: (claims, options) => ask("auth.signToken", claims, options),
  },
};
