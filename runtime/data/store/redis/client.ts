import { readFileSync } from "node:fs";
import { isIP } from "node:net";
import { resolve } from "node:path";
import { type ConnectionOptions, checkServerIdentity } from "node:tls";
import { Cluster, Redis, type RedisOptions } from "ioredis";
import type { Config } from "../../../base/config/types.generated.ts";
import { parseRedisUrl } from "./url.ts";

export type Client = Redis | Cluster;

export interface RedisSettings {
  readonly isReadOnly?: boolean;
  readonly url: string;
  readonly prefix: string;
  /** Its files are from `root`. */
  readonly tls?: Config["store"]["tls"];
  readonly root: string;
}

export const COMMAND_TIMEOUT_MS = 3000;
export const HEARTBEAT_MS = 2000;

const retryDelay = (attempt: number): number => Math.min(attempt * 100, 1000);

/** A cluster or a sentinel may name a server by its address, so a certificate for a host in the URL will do for any. */
function tlsOptions({ tls = {}, root }: RedisSettings, hosts: readonly string[]): ConnectionOptions {
  const { servername = hosts.find((host) => !isIP(host)), verify = true, ...files } = tls;
  return {
    ...Object.fromEntries(Object.entries(files).map(([key, file]) => [key, readFileSync(resolve(root, file))])),
    servername,
    rejectUnauthorized: verify,
    // Node calls it on the options that it connected with.
    checkServerIdentity(this: ConnectionOptions | undefined, name, certificate) {
      const errors = [name, this?.host ?? name, ...hosts].map((host) => checkServerIdentity(host, certificate));
      return errors.includes(undefined) ? undefined : errors[0];
    },
  };
}

export function createClient(settings: RedisSettings): Client {
  const { mode, secure, nodes, username, password, db, master, sentinelPassword } = parseRedisUrl(settings.url);
  const tls = secure
    ? tlsOptions(
        settings,
        nodes.map(({ host }) => host),
      )
    : undefined;
  const common = {
    username,
    password,
    tls,
    protocol: 2,
    connectTimeout: COMMAND_TIMEOUT_MS,
    commandTimeout: COMMAND_TIMEOUT_MS,
    // A timeout leaves the connection open, and one whose other end has vanished would stay so for many minutes.
    socketTimeout: COMMAND_TIMEOUT_MS * 2,
    // A command that its caller was told had failed must never be sent later.
    autoResendUnfulfilledCommands: false,
    maxRetriesPerRequest: 0,
    // After a failover, the old master refuses writes but keeps the connection.
    reconnectOnError: (error: Error) => error.message.includes("READONLY"),
  } satisfies RedisOptions;
  if (mode === "cluster") {
    const noRetries = { retryDelayOnFailover: 0, retryDelayOnClusterDown: 0 };
    return new Cluster(nodes, {
      redisOptions: common,
      enableOfflineQueue: false,
      clusterRetryStrategy: retryDelay,
      slotsRefreshInterval: 2000,
      ...noRetries,
    });
  }
  const options = { ...common, db, enableOfflineQueue: false, retryStrategy: retryDelay };
  if (mode === "single") return new Redis({ ...options, ...nodes[0] });
  const sentinelTls = tls && { sentinelTLS: tls, enableTLSForSentinelMode: true };
  const client = new Redis({
    ...options,
    ...sentinelTls,
    sentinels: nodes,
    name: master,
    sentinelPassword,
    sentinelRetryStrategy: retryDelay,
    sentinelReconnectStrategy: retryDelay,
    // Less than the wait for a first contact, so that the next sentinel is asked in time.
    sentinelCommandTimeout: COMMAND_TIMEOUT_MS / 2,
    failoverDetector: true,
  });
  pingSentinels(client);
  return client;
}

/** ioredis only listens to the sentinels, so it would not notice that a connection has gone. It has no option for this. */
function pingSentinels(client: Redis): void {
  const { connector } = client as unknown as { connector: { failoverDetector?: { sentinels: { client: Redis }[] } } };
  const timer = setInterval(() => {
    for (const { client: sentinel } of connector.failoverDetector?.sentinels ?? []) {
      if (sentinel.status === "ready") sentinel.ping().catch(() => sentinel.stream.destroy());
    }
  }, HEARTBEAT_MS).unref();
  client.once("end", () => clearInterval(timer));
}

/** Resolves when the client is ready, or with the reason that it is not after a first try. */
export function firstContact(client: Client): Promise<Error | undefined> {
  return new Promise((settle) => {
    const timer = setTimeout(() => settle(new Error("it does not answer")), COMMAND_TIMEOUT_MS);
    const finish = (error?: Error): void => {
      clearTimeout(timer);
      settle(error);
    };
    client.once("ready", () => finish());
    client.once("error", finish);
  });
}
