type Fields = Record<string, unknown>;

export interface JobFacts {
  readonly id: string;
  readonly attempt: number;
  readonly name: string;
  readonly queue: string;
  readonly priority: number;
  readonly scheduledFor?: string | undefined;
  /** Only in a batch. */
  readonly ids?: readonly string[];
}

/**
 * What the host and middleware establish for one request, connection, job or step. It crosses to each handler that runs
 * for that work, where `ctx` shows it, and comes back with each `next()`.
 */
export interface WorkContext {
  /** Null once a middleware has signed the user out. */
  user?: object | null | undefined;
  locals?: Fields | undefined;
  language?: string | undefined;
  session?: Fields | undefined;
  /** On a socket, which cannot set a cookie. */
  isSessionFixed?: true | undefined;
  flash?: Fields | undefined;
  csrfToken?: string | undefined;
  job?: JobFacts | undefined;
  /** In a live component's handlers and view. */
  isLive?: true | undefined;
  step?: object | undefined;
  socket?: { readonly id: string; readonly params: Readonly<Fields>; readonly state: unknown } | undefined;
}
