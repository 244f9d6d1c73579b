import Fastify from "fastify";
import S3rver from "s3rver";
import { addIdentityProvider } from "./identity.ts";
import { addModel } from "./model.ts";
import { addPayments } from "./payments.ts";

export interface StandIns {
  /** What points the app at them. */
  readonly variables: Record<string, string>;
  stop(): Promise<void>;
}

/** Starts a stand-in for each outside service, on free ports of loopback. The bucket's files go in `directory`. */
export async function startStandIns(directory: string): Promise<StandIns> {
  const server = Fastify({ forceCloseConnections: true });
  server.addContentTypeParser("application/x-www-form-urlencoded", { parseAs: "string" }, (_, text, done) =>
    done(null, Object.fromEntries(new URLSearchParams(String(text)))),
  );
  for (const add of [addIdentityProvider, addPayments, addModel]) add(server);
  const { host } = new URL(await server.listen({ host: "127.0.0.1", port: 0 }));

  const configureBuckets = [{ name: "earshot", configs: [] }];
  const bucket = new S3rver({ address: "127.0.0.1", port: 0, silent: true, directory, configureBuckets });
  const { port } = await bucket.run();

  return {
    variables: {
      STAND_INS: host,
      S3_ENDPOINT: `http://127.0.0.1:${port}`,
      STRIPE_KEY: "sk_test_stand_in",
      OPENAI_KEY: "stand-in",
    },
    stop: async () => void (await Promise.all([server.close(), bucket.close()])),
  };
}
