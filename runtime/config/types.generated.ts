// Generated from schemas/sections by `npm run generate`. Do not edit.
import type { SchemaObject } from "ajv";

export interface Config {
  admin: {
    path: string;
    token?: string;
  };
  app: {
    name?: string;
    secret?: string | string[];
  };
  database: {
    url?: string;
    migrations?: string;
    poolSize: number;
    statementTimeout: string;
  };
  queues: {
    [k: string]: QueueConfig;
  };
  jobs: {
    [k: string]: JobConfig;
  };
  jobDefaults: JobDefaultsConfig;
  logging: {
    level: "trace" | "debug" | "info" | "warn" | "error" | "fatal" | "silent";
    format: "pretty" | "json";
    file?: string;
  };
  middleware: {
    [k: string]: MiddlewareConfig;
  };
  stacks: {
    [k: string]: string[];
  };
  use: {
    http: string[];
    jobs: string[];
  };
  routes: RoutesConfig;
  sandboxes: {
    [k: string]: SandboxConfig;
  };
  schedules: {
    [k: string]: ScheduleConfig;
  };
  server: {
    host: string;
    port: number;
    trustProxy: boolean | string[];
    bodyLimit: string;
    shutdownGrace: string;
    workers: number;
  };
  store: {
    url?: string;
    prefix?: string;
    tls?: {
      ca?: string;
      cert?: string;
      key?: string;
    };
  };
  cache: {
    store: "memory" | "shared";
    maxEntries?: number;
    ttl: string;
  };
  validations: {
    [k: string]: SchemaObject;
  };
}

export interface ThrottleConfig {
  limit: number;
  period: string;
}

export interface QueueConfig {
  concurrency?: number;
  throttle?: ThrottleConfig;
  lease?: string;
}

export interface JobDefaultsConfig {
  queue?: string;
  retries?: number;
  backoff?: {
    type?: "exponential" | "fixed";
    delay?: string;
    max?: string;
    jitter?: boolean;
  };
  timeout?: string;
  expires?: string;
  priority?: number;
  keep?: {
    completed?: string | boolean;
    dead?: string;
  };
  sandbox?: string;
}

export interface JobConfig {
  handler: string;
  input?: string | SchemaObject;
  queue?: string;
  retries?: number;
  backoff?: {
    type?: "exponential" | "fixed";
    delay?: string;
    max?: string;
    jitter?: boolean;
  };
  timeout?: string;
  expires?: string;
  priority?: number;
  keep?: {
    completed?: string | boolean;
    dead?: string;
  };
  sandbox?: string;
  unique?: {
    key?: string;
    for?: string;
  };
  limit?: {
    key?: string;
    concurrency?: number;
    throttle?: ThrottleConfig;
  };
  approval?: boolean;
  use?: string[];
  skip?: string[];
}

export type MiddlewareConfig =
  | HandlerMiddlewareConfig
  | LoggerConfig
  | TimingConfig
  | RateLimitConfig
  | WithoutOverlappingConfig
  | TimeoutConfig
  | RetryConfig
  | RequestIdConfig;

export interface WhenConfig {
  env?: string | string[];
  queue?: string | string[];
  job?: string | string[];
  method?: string | string[];
  path?: string | string[];
  if?: string;
}

export interface HandlerMiddlewareConfig {
  when?: WhenConfig;
  handler: string;
  options?: {
    [k: string]: unknown;
  };
  sandbox?: string;
  timeout?: string;
}

export interface LoggerConfig {
  when?: WhenConfig;
  type: "logger";
  level?: "trace" | "debug" | "info" | "warn";
}

export interface TimingConfig {
  when?: WhenConfig;
  type: "timing";
  slow?: string;
}

export interface RateLimitConfig {
  when?: WhenConfig;
  type: "rateLimit";
  limit?: number;
  period?: string;
  key?: string;
}

export interface WithoutOverlappingConfig {
  when?: WhenConfig;
  type: "withoutOverlapping";
  key?: string;
  shared?: boolean;
  releaseAfter?: string;
  expiresAfter?: string;
}

export interface TimeoutConfig {
  when?: WhenConfig;
  type: "timeout";
  after?: string;
}

export interface RetryConfig {
  when?: WhenConfig;
  type: "retry";
  retries?: number;
  delay?: string;
  on?: string[];
}

export interface RequestIdConfig {
  when?: WhenConfig;
  type: "requestId";
  header?: string;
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
  use?: string[];
  skip?: string[];
}

export interface GroupConfig {
  routes: RoutesConfig;
  params?: string | SchemaObject;
  query?: string | SchemaObject;
  headers?: string | SchemaObject;
  sandbox?: string;
  timeout?: string;
  use?: string[];
  skip?: string[];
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
  kv?: boolean;
  cache?: boolean;
  jobs?: boolean | string[];
  schedules?: boolean | string[];
}

export interface ScheduleConfig {
  cron?: string;
  timezone?: string;
  every?: string;
  job?: string;
  input?: unknown;
  catchUp?: "none" | "latest" | "all";
  overlap?: "skip" | "allow";
}
