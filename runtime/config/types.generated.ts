// Generated from schemas/sections by `npm run generate`. Do not edit.
import type { SchemaObject } from "ajv";

export interface Config {
  admin: {
    path: string;
  };
  app: {
    name?: string;
    secret?: string | string[];
  };
  database: {
    url?: string;
    migrations?: string;
  };
  logging: {
    level: "trace" | "debug" | "info" | "warn" | "error" | "fatal" | "silent";
    format: "pretty" | "json";
    file?: string;
  };
  routes: RoutesConfig;
  sandboxes: {
    [k: string]: SandboxConfig;
  };
  server: {
    host: string;
    port: number;
    trustProxy: boolean | string[];
    bodyLimit: string;
    shutdownGrace: string;
  };
  validations: {
    [k: string]: SchemaObject;
  };
}

export type RoutesConfig = {[key: string]: RouteConfig | GroupConfig};

export interface RouteConfig {
  handler?: string;
  name?: string;
  params?: string | SchemaObject;
  query?: string | SchemaObject;
  headers?: string | SchemaObject;
  body?: string | SchemaObject;
  response?: string | SchemaObject;
  status?: number;
  sandbox?: string;
  timeout?: string;
}

export interface GroupConfig {
  routes: RoutesConfig;
  params?: string | SchemaObject;
  query?: string | SchemaObject;
  headers?: string | SchemaObject;
  sandbox?: string;
  timeout?: string;
}

export interface SandboxConfig {
  memory?: string;
  cpu?: string;
  timeout?: string;
  allow?: AllowConfig;
}

export interface AllowConfig {
  app?: boolean;
  fetch?: string[];
  env?: string[];
  db?: "read" | "write";
}
