// Generated from schemas/sections by `npm run generate`. Do not edit.
import type { SchemaObject } from "ajv";

export interface Config {
  admin: {
    path: string;
    token?: string;
  };
  app: {
    name?: string;
    version?: string;
    url?: string;
    secret?: string | string[];
  };
  sockets: SocketsConfig;
  channels: {
    [k: string]: ChannelConfig;
  };
  components: {
    [k: string]: ComponentConfig;
  };
  database: {
    url?: string;
    migrations?: string;
    migrationsFormat: "sql" | "prisma";
    decode: boolean;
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
  mail?: {
    url?: string;
    from?: string;
    queue?: string;
    retries?: number;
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
    workflows: string[];
    channels: string[];
  };
  monitoring: {
    enabled: boolean;
    checks?: {
      [k: string]: CheckConfig;
    };
    alerts?: {
      [k: string]: AlertConfig;
    };
    tracing?: TracingConfig;
  };
  oauth: {
    [k: string]: OAuthConfig;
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
    tls?: {
      cert: string;
      key: string;
    };
    trustProxy: boolean | string[];
    basePath?: string;
    keepAlive: string;
    bodyLimit: string;
    shutdownGrace: string;
    deployGrace: string;
    workers: number;
  };
  settings?: Record<string, unknown>;
  store: {
    url?: string;
    listenUrl?: string;
    prefix?: string;
    tls?: {
      ca?: string;
      cert?: string;
      key?: string;
      servername?: string;
      verify?: boolean;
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
  formats: {
    [k: string]: FormatConfig;
  };
  locales?: {
    default: string;
    available?: string[];
    path: string;
  };
  views: {
    path: string | string[];
    timeout: string;
  };
  static: {
    [k: string]: StaticConfig;
  };
  files: {
    path?: string;
    url?: string;
    endpoint?: string;
    region?: string;
    accessKeyId?: string;
    secretAccessKey?: string;
  };
  errors: {
    format: "problem" | "azu";
    pages?: {
      [k: string]: string;
    };
    report?: {
      handler: string;
      /**
       * @minItems 1
       */
      from: string | ("routes" | "jobs" | "steps" | "channels" | "components")[];
    };
    handler?: string;
    sandbox?: string;
  };
  workflows: {
    [k: string]: WorkflowConfig;
  };
}

export interface SocketsConfig {
  origins?: string[];
  heartbeat?: {
    interval?: string;
    timeout?: string;
  };
  maxMessageSize?: string;
  maxSubscriptions?: number;
  sendBuffer?: string;
}

export interface ChannelConfig {
  path?: string;
  cable?: boolean;
  handler?: string;
  params?: string | SchemaObject;
  streams?: string[];
  messages?: {
    [k: string]: string | SchemaObject;
  };
  presence?: boolean;
  history?: {
    size?: number;
    ttl?: string;
  };
  rateLimit?: {
    limit: number;
    period: string;
  };
  whisper?: boolean;
  use?: string[];
  skip?: string[];
  sandbox?: string;
  timeout?: string;
  origins?: string[];
  heartbeat?: {
    interval?: string;
    timeout?: string;
  };
  maxMessageSize?: string;
  maxSubscriptions?: number;
  sendBuffer?: string;
  every?: string;
}

export interface ComponentConfig {
  view: string;
  handler?: string;
  props?: string | SchemaObject;
  state?: string | SchemaObject;
  events?: {
    [k: string]: string | SchemaObject;
  };
  every?: string;
  streams?: string[];
  follow?: {
    job?: string;
    run?: string;
  };
  ttl?: string;
  sandbox?: string;
  timeout?: string;
  tag?: string;
  /**
   * @maxItems 50
   */
  url?: string[];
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
    ordered?: boolean;
  };
  debounce?: {
    key?: string;
    wait: string;
    max?: string;
  };
  batch?: {
    size: number;
    wait?: string;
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
  | RequestIdConfig
  | CorsConfig
  | CsrfConfig
  | SessionConfig
  | SecurityHeadersConfig
  | CompressConfig
  | ResponseCacheConfig
  | AuthConfig
  | WebhookConfig;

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

export interface CheckConfig {
  handler: string;
  sandbox?: string;
  timeout?: string;
}

export interface AlertConfig {
  job: string;
  errorRate: number;
  of?: "requests" | "jobs";
  window?: string;
  atLeast?: number;
  cooldown?: string;
}

export interface TracingConfig {
  endpoint?: string;
  headers?: {
    [k: string]: string;
  };
  sample?: number;
}

export interface OAuthConfig {
  issuer?: string;
  provider?: "github";
  endpoints?: {
    authorization: string;
    token: string;
    profile: string;
  };
  clientId: string;
  clientSecret?: string;
  scopes?: string[];
  path?: string;
  handler: string;
  use?: string[];
  skip?: string[];
  sandbox?: string;
  timeout?: string;
}

export type RoutesConfig = {[key: string]: RouteConfig | GroupConfig};

export interface RouteConfig {
  handler?: string;
  name?: string;
  params?: string | SchemaObject;
  query?: string | SchemaObject;
  headers?: string | SchemaObject;
  body?: string | SchemaObject;
  rawBody?: boolean;
  response?: string | SchemaObject;
  status?: number;
  sandbox?: string;
  timeout?: string;
  use?: string[];
  skip?: string[];
  description?: string;
  view?: string;
  invalidView?: {
    view: string;
    handler?: string;
  };
  /**
   * @minItems 1
   */
  formats?: string[];
  formatFallback?: boolean;
  xmlRoot?: string;
  versions?: {
    [k: string]: VersionConfig;
  };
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
  /**
   * @minItems 1
   */
  formats?: string[];
  formatFallback?: boolean;
  xmlRoot?: string;
}

export interface VersionConfig {
  handler?: string;
  query?: string | SchemaObject;
  body?: string | SchemaObject;
  response?: string | SchemaObject;
  status?: number;
}

export interface SandboxConfig {
  engine?: "isolate" | "node";
  memory?: string;
  cpu?: string;
  timeout?: string;
  allow?: AllowConfig;
}

export interface AllowConfig {
  app?: boolean;
  fetch?: string[];
  mail?: boolean;
  env?: string[];
  db?: "read" | "write";
  files?: boolean;
  auth?: boolean;
  kv?: boolean;
  cache?: boolean;
  jobs?: boolean | string[];
  schedules?: boolean | string[];
  workflows?: boolean | string[];
  broadcast?: boolean | string[];
}

export interface ScheduleConfig {
  cron?: string;
  timezone?: string;
  every?: string;
  job?: string;
  input?: unknown;
  catchUp?: "none" | "latest" | "all";
  overlap?: "skip" | "allow";
  workflow?: string;
}

export interface CorsConfig {
  when?: WhenConfig;
  type: "cors";
  /**
   * @minItems 1
   */
  origins: string[];
  methods?: string[];
  headers?: string[];
  expose?: string[];
  credentials?: boolean;
  maxAge?: string;
}

export interface CsrfConfig {
  when?: WhenConfig;
  type: "csrf";
  cookie?: string;
  header?: string;
  origins?: string[];
}

export interface SessionConfig {
  when?: WhenConfig;
  type: "session";
  cookie?: string;
  maxAge?: string;
  sameSite?: "lax" | "strict" | "none";
  secure?: boolean;
  domain?: string;
}

export interface SecurityHeadersConfig {
  when?: WhenConfig;
  type: "securityHeaders";
  headers?: {
    [k: string]: string | boolean;
  };
}

export interface CompressConfig {
  when?: WhenConfig;
  type: "compress";
  threshold?: string;
}

export interface ResponseCacheConfig {
  when?: WhenConfig;
  type: "cache";
  ttl?: string;
  vary?: string[];
}

export interface AuthConfig {
  when?: WhenConfig;
  type: "auth";
  jwt?: {
    scheme?: string;
    cookie?: string;
    query?: string;
    secret?: string;
    publicKey?: string;
    jwks?: string;
    clockTolerance?: string;
    issuer?: string;
    audience?: string;
  };
  apiKey?: {
    header?: string;
    query?: string;
    keys?: {
      key: string;
      id?: string;
      roles?: string[];
    }[];
  };
  basic?: {
    realm?: string;
    users?: {
      [k: string]: {
        password: string;
        roles?: string[];
      };
    };
  };
  handler?: string;
  sandbox?: string;
  optional?: boolean;
  roles?: string[] | string | null;
}

export interface FormatConfig {
  type: string;
  serialize?: string;
  parse?: string;
  sandbox?: string;
}

export interface StaticConfig {
  path: string;
  use?: string[];
  maxAge?: string;
}

export interface WebhookConfig {
  when?: WhenConfig;
  type: "webhook";
  scheme: "stripe" | "github" | "slack" | "standard" | "hmac";
  /**
   * @minItems 1
   * @maxItems 10
   */
  secret: string | string[];
  tolerance?: string;
  header?: string;
  digest?: "sha1" | "sha256" | "sha384" | "sha512";
  encoding?: "hex" | "base64" | "base64url";
  prefix?: string;
}

export interface HooksConfig {
  started?: string;
  completed?: string;
  failed?: string;
}

export interface WorkflowConfig {
  input?: string | SchemaObject;
  steps: {
    [k: string]: StepConfig;
  };
  signals?: {
    [k: string]: string | SchemaObject;
  };
  output?: unknown;
  on?: HooksConfig;
  keep?: string;
  use?: string[];
  skip?: string[];
}

export interface StepConfig {
  handler?: string;
  job?: string;
  sleep?: string;
  sleepUntil?: string;
  signal?: string | string[];
  workflow?: string;
  needs?: string[];
  if?: string;
  input?: unknown;
  each?: string | unknown[];
  concurrency?: number;
  tolerate?: number | boolean;
  repeat?: {
    until: string;
    every?: string;
    max?: number;
  };
  optional?: boolean;
  compensate?: string;
  retries?: number;
  backoff?: {
    type?: "exponential" | "fixed";
    delay?: string;
    max?: string;
    jitter?: boolean;
  };
  queue?: string;
  sandbox?: string;
  timeout?: string;
  on?: HooksConfig;
  use?: string[];
  skip?: string[];
}

/** The grants that `app: true` stands for. */
export const APP_GRANTS = ["db","files","auth","kv","cache","jobs","schedules","workflows","broadcast"] as const;
