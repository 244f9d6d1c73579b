// One contract for the disk and for a bucket, and then what only a bucket can suffer.
import { GetObjectCommand, PutObjectCommand, S3Client } from "@aws-sdk/client-s3";
import { getSignedUrl } from "@aws-sdk/s3-request-presigner";
import { afterEach, beforeAll, describe, expect, test } from "vitest";
import { startApp } from "../../../dist/runtime/testing/index.js";
import { escapedPath } from "../../../runtime/web/files/paths.ts";
import { signedHeaders, signedQuery } from "../../../runtime/web/files/s3/signature.ts";
import { MB } from "../../support/boundary.ts";
import { problemsOf, sharedProject } from "../../support/fixtures.ts";
import { bucketServer, refusal } from "../../support/s3.ts";

const bucket = await bucketServer();
const IN_BUCKET = `files: { url: "s3://shop/app", endpoint: "${bucket.endpoint}", accessKeyId: S3RVER, secretAccessKey: S3RVER }`;
const ODD_NAMES = ["a b.txt", "a+b.txt", "é€😀.txt", "a&b=c%20#?.txt", "it's (1)*!.txt", "007"];

function appWith(section) {
  const app = sharedProject({
    "app.yml": `${section}\nroutes: { POST /:method: h.ts, GET /sent: h.ts#send }`,
    "h.ts": `
      async function* megabytes(count, fails) {
        for (let index = 0; index < count; index++) yield new Uint8Array(2 ** 20).fill(index);
        if (fails) throw new Error("the source broke");
      }
      const own = {
        writeLarge: (files, path, count, fails) => files.write(path, megabytes(count, fails)),
        async sum(files, path) {
          let sum = 0, size = 0;
          for await (const chunk of await files.open(path)) for (const byte of chunk) sum += byte * (size++ >> 20);
          return [size, sum];
        },
      };
      export default async ({ params: { method }, body }, { files }) => ({ value: await (own[method]?.(files, ...body) ?? files[method](...body)) });
      export const send = ({ query }, { files }) => files.send(query.path);
    `,
  });
  const driver = {
    app,
    attempt: (method, ...json) => driver.server.request(`/${method}`, { json }),
    call: async (method, ...json) => (await driver.server.get(`/${method}`, { json })).value,
  };
  beforeAll(async () => {
    driver.server = await app.start();
  });
  return driver;
}

const onDisk = appWith("");
const inBucket = appWith(IN_BUCKET);
afterEach(() => Object.assign(bucket, { fault: undefined, seen: [] }));

describe.each([
  ["the disk", onDisk],
  ["a bucket", inBucket],
])("on %s", (_, driver) => {
  const { call, attempt } = driver;

  test("files are written, described, listed, read and deleted, whatever their names", async () => {
    for (const name of ODD_NAMES) await call("write", `odd/${name}`, name);
    await call("write", "odd/inner/empty", "");
    const listed = await call("list", "odd");
    expect(listed.map(({ path, isFolder }) => path + (isFolder ? "/" : "")).sort()).toEqual(
      [...ODD_NAMES, "inner/"].map((name) => `odd/${name}`).sort(),
    );
    for (const name of ODD_NAMES) expect(await call("read", `./odd//${name}`)).toBe(name);
    expect(await call("stat", "odd/a b.txt")).toEqual(listed.find(({ path }) => path === "odd/a b.txt"));
    expect([await call("read", "odd/inner/empty"), (await call("stat", "odd/inner")).isFolder]).toEqual(["", true]);
    expect([await call("delete", "odd/007"), await call("delete", "odd/007"), await call("delete", "odd")]).toEqual([
      true,
      false,
      false,
    ]);
  });

  test("what is missing or outside is refused", async () => {
    expect([await call("stat", "none"), await call("list", "none"), (await attempt("read", "none")).status]).toEqual([
      undefined,
      [],
      404,
    ]);
    expect((await attempt("write", "../out", "")).body.detail).toContain("leads out");
  });

  test("a large file is written and read as a stream, in order", async () => {
    expect((await call("writeLarge", "large", 17)).size).toBe(17 * MB);
    expect(await call("sum", "large")).toEqual([17 * MB, 1496 * MB]);
  });

  test.each([1, 9])("a write that fails after %dMB leaves the old file", async (count) => {
    await call("write", "kept/a", "old");
    expect((await attempt("writeLarge", "kept/a", count, true)).body.detail).toContain("the source broke");
    expect([await call("read", "kept/a"), (await call("list", "kept")).length]).toEqual(["old", 1]);
  });

  test("a file is sent with its length, its ranges and its ETag", async () => {
    await call("write", "sent.txt", "0123456789");
    const get = (headers) => driver.server.request("/sent?path=sent.txt", { headers });
    const whole = await get();
    expect([whole.text, whole.headers.get("content-length")]).toEqual(["0123456789", "10"]);
    expect(await get({ range: "bytes=2-4" })).toMatchObject({ status: 206, text: "234" });
    expect(await get({ range: "bytes=-2" })).toMatchObject({ status: 206, text: "89" });
    expect((await get({ range: "bytes=10-" })).status).toBe(416);
    expect((await get({ "if-none-match": whole.headers.get("etag"), "cache-control": "max-age=0" })).status).toBe(304);
  });

  test.each(ODD_NAMES)("signed URLs put and get %s", async (name) => {
    const path = `signed/${name}`;
    expect((await fetch(await call("url", path, { method: "PUT" }), { method: "PUT", body: name })).status).toBe(200);
    expect([await call("read", path), await (await fetch(await call("url", path))).text()]).toEqual([name, name]);
  });
});

test("a signed URL on the disk is for one file, method and size, until it expires", async () => {
  const kit = await startApp({ config: inBucket.app.dir });
  try {
    const sign = async (...args) => (await kit.post("/url", args)).body.value;
    const [put, get] = [await sign("a", { method: "PUT", size: 2 }), await sign("a", { ttl: "1m" })];
    const statusOf = async (url, body) => (await fetch(url, { method: body ? "PUT" : "GET", body })).status;
    expect([await statusOf(put, "ab"), await statusOf(get)]).toEqual([200, 200]);
    const refused = [
      statusOf(put, "abc"),
      statusOf(put),
      statusOf(get, "ab"),
      statusOf(get.replace("/a?", "/b?")),
      statusOf(get.replace("expires=", "expires=9")),
    ];
    expect(await Promise.all(refused)).toEqual(Array(5).fill(403));
    await kit.clock.advance("2m");
    expect([await statusOf(get), bucket.seen]).toEqual([403, []]);
  } finally {
    await kit.stop();
  }
});

describe("a bucket", () => {
  const { call, attempt } = inBucket;

  test("is asked again when it throttles or drops the connection", async () => {
    const faults = [(_, response) => refusal(response, 503, "SlowDown"), (request) => request.socket.destroy()];
    bucket.fault = (...exchange) => faults.shift()?.(...exchange);
    await call("write", "throttled", "a");
    expect([bucket.seen.length, await call("read", "throttled")]).toEqual([3, "a"]);
  });

  test("has its parts removed when one is refused", async () => {
    bucket.fault = ({ method, url }, response) =>
      method === "DELETE"
        ? response.writeHead(204).end()
        : url.includes("partNumber=2") && refusal(response, 403, "AccessDenied");
    expect((await attempt("writeLarge", "refused", 17)).body.detail).toContain("AccessDenied");
    expect(bucket.seen.at(-1)).toMatch(/^DELETE \/shop\/app\/refused\?uploadId=/);
    expect(await call("stat", "refused")).toBeUndefined();
  });

  test("goes on with a download that breaks", async () => {
    await call("write", "broken", "0123456789");
    const { headers } = await fetch(await call("url", "broken"));
    bucket.fault = (request, response) =>
      !request.headers.range &&
      response
        .writeHead(200, { etag: headers.get("etag"), "content-length": 10 })
        .write("0123", () => request.socket.end());
    expect(await call("read", "broken")).toBe("0123456789");
  });

  test("is asked not to compress, in a header that a proxy may rewrite without breaking the signature", async () => {
    await call("write", "plain", "a");
    const sent = [];
    bucket.fault = ({ headers }) => void sent.push([headers["accept-encoding"], headers.authorization]);
    await call("read", "plain");
    await call("stat", "plain");
    expect(sent.length).toBeGreaterThan(1);
    for (const each of sent) expect(each).toEqual(["identity", expect.not.stringContaining("accept-encoding")]);
  });

  // s3rver's own tokens need a cipher that OpenSSL 3 has dropped.
  test("is listed page by page", async () => {
    bucket.fault = ({ url }, response) => {
      const page = Number(new URLSearchParams(url.split("?")[1]).get("continuation-token"));
      const file = `<Contents><Key>app/paged/${page}+%2B</Key><Size>1</Size><LastModified>2020-01-01T00:00:00Z</LastModified></Contents>`;
      const more = `<IsTruncated>${page < 2}</IsTruncated><NextContinuationToken>${page + 1}</NextContinuationToken>`;
      return response.end(`<ListBucketResult><EncodingType>url</EncodingType>${file}${more}</ListBucketResult>`);
    };
    expect((await call("list", "paged")).map(({ path }) => path)).toEqual(["paged/0 +", "paged/1 +", "paged/2 +"]);
  });

  test("that is missing does not pass for an empty one", async () => {
    bucket.fault = (_, response) => refusal(response, 404, "NoSuchBucket");
    expect((await attempt("stat", "a")).body.detail).toContain("Create the bucket");
  });
});

describe.each(ODD_NAMES)("the signature for %s is the AWS SDK's", (name) => {
  const identity = { accessKeyId: "id", secretAccessKey: "s3/cr+et", region: "eu-west-1" };
  const settings = {
    region: identity.region,
    credentials: identity,
    forcePathStyle: true,
    requestChecksumCalculation: "WHEN_REQUIRED",
  };
  const path = `/shop/${escapedPath(`a/${name}`)}`;

  test.each([
    ["GET", GetObjectCommand],
    ["PUT", PutObjectCommand],
  ])("in a URL for %s", async (method, Command) => {
    const client = new S3Client({ ...settings, endpoint: "http://127.0.0.1:9000" });
    const signingDate = new Date("2026-01-02T03:04:05Z");
    const theirs = new URL(
      await getSignedUrl(client, new Command({ Bucket: "shop", Key: `a/${name}` }), { expiresIn: 60, signingDate }),
    );
    const query = Object.fromEntries([...theirs.searchParams].filter(([key]) => !key.startsWith("X-Amz-")));
    expect(signedQuery({ method, path, query, headers: { host: theirs.host } }, 60, identity, signingDate)).toEqual(
      Object.fromEntries(theirs.searchParams),
    );
  });

  test("in a header", async () => {
    let theirs;
    bucket.fault = (request, response) => {
      theirs = request.headers;
      return response.end();
    };
    await new S3Client({ ...settings, endpoint: bucket.endpoint }).send(
      new PutObjectCommand({ Bucket: "shop", Key: `a/${name}`, Body: "a" }),
    );
    const headers = Object.fromEntries(
      /SignedHeaders=([^,]+)/
        .exec(theirs.authorization)[1]
        .split(";")
        .map((key) => [key, theirs[key]]),
    );
    const time = new Date(theirs["x-amz-date"].replace(/(....)(..)(..T..)(..)/, "$1-$2-$3:$4:"));
    const ours = signedHeaders(
      { method: "PUT", path, query: { "x-id": "PutObject" }, headers },
      theirs["x-amz-content-sha256"],
      identity,
      time,
    );
    expect(ours.authorization).toBe(theirs.authorization);
  });
});

test.each([
  ['url: "https://shop.example", endpoint: "http://a.example"', "does not start with s3://"],
  ['url: "s3://shop"', "needs one of Amazon's regions"],
  ['url: "s3://shop", endpoint: "a.example"', "files.endpoint cannot be used"],
])("files: { %s } is a problem", async (keys, message) => {
  const problems = await problemsOf(`files: { ${keys}, accessKeyId: a, secretAccessKey: b }`);
  expect(problems).toMatchObject([{ message: expect.stringContaining(message) }]);
});

test("config show masks the credentials", async () => {
  const { stdout } = await inBucket.app.run(["config", "show"]);
  expect([stdout.includes("s3://shop/app"), stdout.includes("S3RVER")]).toEqual([true, false]);
});
