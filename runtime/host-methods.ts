// Everything that handler code can ask of the host. This one table types the guest's calls and the host's
// implementations, so neither compiles with a wrong name, argument or result.
//
// The arguments are typed for the guest only. Handler code is not bound by its types, so an implementation gets each as
// `unknown` and checks it. Bytes and streams cross beside the JSON: see sandbox/attachments.ts.
import type { WireError } from "./base/errors/wire.ts";
import type { Begun, Cell, RowForm, WireBatch, WireResult } from "./data/database/wire.ts";
import type { KeyValues, Stored } from "./data/kv/api.ts";
import type { Enqueued, EnqueueOptions, JobStatus } from "./durable/jobs/api.ts";
import type { Backfilled } from "./durable/schedules/api.ts";
import type { RunEvent, RunStatus } from "./durable/workflows/api.ts";
import type { Upload } from "./pipeline/validation/api.ts";
import type { Present } from "./realtime/channels/api.ts";
import type { Duration } from "./sandbox/api.ts";
import type { ByteSource, HostStream } from "./sandbox/attachments.ts";
import type { FetchRequest, FetchResponse } from "./sandbox/fetch-wire.ts";
import { NO_GRANT, noEffect, partialGrant, wholeGrant, withEffect } from "./sandbox/method-spec.ts";
import type { Operation, Outcome } from "./sandbox/web-crypto/wire.ts";
import type { WorkContext } from "./sandbox/work-context.ts";
import type { FileInfo } from "./web/files/api.ts";

type SetOptions = Parameters<KeyValues["set"]>[2];
type Started = { id: string };
type Base64 = string;

export const HOST_METHODS = {
  "log.write": noEffect<(level: string, message: string, fields?: unknown) => void>(NO_GRANT),
  "log.uncaught": noEffect<(error: WireError) => void>(NO_GRANT),
  "log.deniedEnv": noEffect<(name: string) => void>(NO_GRANT),
  "crypto.subtle": noEffect<(operation: Operation, args: unknown[]) => Outcome>(NO_GRANT),
  "crypto.slow": noEffect<(operation: string, args: unknown[]) => unknown>(NO_GRANT),
  "bytes.read": noEffect<(stream: number) => Uint8Array<ArrayBuffer> | undefined>(NO_GRANT),
  "bytes.cancel": noEffect<(stream: number) => void>(NO_GRANT),
  "fetch.send": withEffect<(request: FetchRequest) => FetchResponse>(partialGrant("fetch")),
  "fetch.abort": noEffect<(id: number) => void>(NO_GRANT),

  "db.execute": withEffect<
    (
      wants: "all" | "first" | "nothing",
      parts: string[],
      values: Cell[],
      transaction?: number,
      form?: RowForm,
    ) => WireResult
  >(partialGrant("db")),
  "db.open": noEffect<(parts: string[], values: Cell[], transaction?: number) => number>(partialGrant("db")),
  // Only a call that has the grant can have a stream to read.
  "db.read": noEffect<(stream: number) => WireBatch>(NO_GRANT),
  "db.close": noEffect<(stream: number) => void>(NO_GRANT),
  "db.begin": noEffect<(parent?: number, options?: unknown) => Begun>(partialGrant("db")),
  "db.defer": withEffect<(kind: string, args: unknown[], transaction: number) => unknown>(partialGrant("db")),
  // Only a call that has the grant can have a transaction to end.
  "db.commit": withEffect<(transaction: number) => void>(NO_GRANT),
  "db.rollback": noEffect<(transaction: number) => void>(NO_GRANT),

  "kv.get": noEffect<(key: string) => Stored>(wholeGrant("kv")),
  "kv.set": withEffect<(key: string, value: unknown, options?: SetOptions) => boolean>(wholeGrant("kv")),
  "kv.delete": withEffect<(key: string) => boolean>(wholeGrant("kv")),
  "kv.incr": withEffect<(key: string, by?: number, options?: SetOptions) => number>(wholeGrant("kv")),
  "cache.get": noEffect<(key: string) => Stored>(wholeGrant("cache")),
  "cache.set": withEffect<(key: string, value: unknown, options?: SetOptions) => boolean>(wholeGrant("cache")),
  "cache.delete": withEffect<(key: string) => boolean>(wholeGrant("cache")),
  "cache.incr": withEffect<(key: string, by?: number, options?: SetOptions) => number>(wholeGrant("cache")),
  "cache.begin": noEffect<(key: string, ttl: Duration) => { value?: Stored; fill?: number }>(wholeGrant("cache")),
  "cache.end": noEffect<(fill: number) => void>(wholeGrant("cache")),

  "validation.check": noEffect<(name: string, value: unknown) => unknown>(NO_GRANT),
  // The calls inside it have effects of their own.
  "middleware.next": noEffect<(context: WorkContext, transaction?: number) => unknown>(NO_GRANT),
  "session.change": noEffect<(set: object, removed: string[]) => void>(NO_GRANT),
  "session.flash": noEffect<(key: string | symbol, message: unknown) => void>(NO_GRANT),
  "session.flashRead": noEffect<() => void>(NO_GRANT),
  "links.absolute": noEffect<(path: string) => string>(NO_GRANT),
  "views.render": noEffect<(view: string, data: unknown, afterReturn?: WorkContext) => string>(NO_GRANT),

  "auth.hashPassword": noEffect<(password: string) => string>(wholeGrant("auth")),
  "auth.verifyPassword": noEffect<(password: string, hash?: string | null) => boolean>(wholeGrant("auth")),
  "auth.signToken": noEffect<(claims: object, options?: { ttl?: Duration; purpose?: string }) => string>(
    wholeGrant("auth"),
  ),
  "auth.verifyToken": noEffect<(token: unknown, options?: { purpose?: string }) => object | null>(wholeGrant("auth")),

  "files.read": noEffect<(file: string | Upload, as?: "bytes" | object) => string | Uint8Array>(wholeGrant("files")),
  "files.open": noEffect<(file: string | Upload) => HostStream>(wholeGrant("files")),
  "files.url": noEffect<(path: string, options?: object) => string>(wholeGrant("files")),
  "files.list": noEffect<(folder: string) => FileInfo[]>(wholeGrant("files")),
  "files.stat": noEffect<(path: string) => FileInfo | undefined>(wholeGrant("files")),
  "files.save": withEffect<(upload: Upload, path?: string) => Partial<FileInfo>>(wholeGrant("files")),
  "files.write": withEffect<(path: string, content: string | Uint8Array | ByteSource) => FileInfo>(wholeGrant("files")),
  "files.delete": withEffect<(path: string) => boolean>(wholeGrant("files")),

  "jobs.enqueue": withEffect<(name: string, input: unknown, options?: EnqueueOptions) => Enqueued>(
    partialGrant("jobs"),
  ),
  "jobs.enqueueMany": withEffect<(name: string, inputs: unknown, options?: EnqueueOptions) => Enqueued[]>(
    partialGrant("jobs"),
  ),
  "jobs.run": withEffect<(name: string, input: unknown) => Stored>(partialGrant("jobs")),
  "jobs.get": noEffect<(id: string) => JobStatus | undefined>(partialGrant("jobs")),
  "jobs.cancel": withEffect<(id: string) => boolean>(partialGrant("jobs")),
  "jobs.reschedule": withEffect<(id: string, time: object) => boolean>(partialGrant("jobs")),
  "job.progress": withEffect<(value: unknown) => void>(NO_GRANT),
  "job.release": noEffect<(delay: Duration, holdsQueue: boolean) => void>(NO_GRANT),
  "job.failItem": noEffect<(index: number, error: WireError) => void>(NO_GRANT),

  "schedules.add": withEffect<(name: string, spec: unknown) => void>(partialGrant("schedules")),
  "schedules.remove": withEffect<(name: string) => boolean>(partialGrant("schedules")),
  "schedules.pause": withEffect<(name: string) => void>(partialGrant("schedules")),
  "schedules.resume": withEffect<(name: string) => void>(partialGrant("schedules")),
  "schedules.backfill": withEffect<(name: string, span: object) => Backfilled>(partialGrant("schedules")),

  "workflows.start": withEffect<(name: string, input: unknown, options?: object) => Started>(partialGrant("workflows")),
  "workflows.startMany": withEffect<(name: string, inputs: unknown[]) => Started[]>(partialGrant("workflows")),
  "workflows.startGraph": withEffect<(steps: object, options?: object) => Started>(partialGrant("workflows")),
  "workflows.startGraphs": withEffect<(graphs: object[]) => Started[]>(partialGrant("workflows")),
  "workflows.get": noEffect<(id: string) => RunStatus | undefined>(partialGrant("workflows")),
  "workflows.tree": noEffect<(id: string) => RunStatus | undefined>(partialGrant("workflows")),
  "workflows.history": noEffect<(id: string) => RunEvent[] | undefined>(partialGrant("workflows")),
  "workflows.signal": withEffect<
    (id: string, name: string, data: unknown, options?: object) => { delivered: boolean } | undefined
  >(partialGrant("workflows")),
  "workflows.cancel": withEffect<(id: string) => void>(partialGrant("workflows")),
  "workflows.retry": withEffect<(id: string, options?: object) => void>(partialGrant("workflows")),
  "workflows.compensate": withEffect<(id: string) => void>(partialGrant("workflows")),
  "workflows.fail": withEffect<(id: string, step: string, reason?: string) => void>(partialGrant("workflows")),
  "workflows.removeDependency": withEffect<(id: string, step: string, need: string) => void>(partialGrant("workflows")),
  "workflows.ignoreDependency": withEffect<(id: string, step: string, need: string) => void>(partialGrant("workflows")),
  "workflows.detach": withEffect<(id: string, step: string) => void>(partialGrant("workflows")),

  "mail.send": withEffect<(mail: object) => { id: string }>(partialGrant("mail")),

  "streams.broadcast": withEffect<(to: unknown, data: unknown, options?: object, socket?: string) => void>(
    partialGrant("broadcast"),
  ),
  "streams.disconnect": withEffect<(who: unknown, reason?: string) => void>(partialGrant("broadcast")),
  "streams.presence": noEffect<(stream: unknown) => Present[]>(partialGrant("broadcast")),
  "live.push": noEffect<(name: string, data: unknown) => void>(NO_GRANT),
  "live.resetForm": noEffect<() => void>(NO_GRANT),
  "socket.join": withEffect<(socket: string, stream: string) => void>(partialGrant("broadcast")),
  "socket.leave": withEffect<(socket: string, stream: string) => void>(NO_GRANT),
  "socket.send": withEffect<(socket: string, data: unknown) => void>(NO_GRANT),
  "socket.sendBytes": withEffect<(socket: string, data: Base64) => void>(NO_GRANT),
  "socket.track": withEffect<(socket: string, id: string | number, info?: unknown) => void>(NO_GRANT),
  "socket.close": withEffect<(socket: string, code?: number, reason?: string) => void>(NO_GRANT),
  "socket.save": noEffect<(socket: string, state: unknown) => void>(NO_GRANT),
  "cable.readPath": noEffect<() => void>(NO_GRANT),
};

export type MethodName = keyof typeof HOST_METHODS;

type Signature<Name extends MethodName> = NonNullable<(typeof HOST_METHODS)[Name]["signature"]>;
export type ArgumentsOf<Name extends MethodName> = Parameters<Signature<Name>>;
export type ResultOf<Name extends MethodName> = ReturnType<Signature<Name>>;
