import { appendFileSync, chownSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, inject, onTestFinished, test } from "vitest";
import { statement } from "../../../runtime/data/database/driver.ts";
import { PostgresDriver } from "../../../runtime/data/database/postgres/driver.ts";
import { parsePostgresUrl } from "../../../runtime/data/database/postgres/url.ts";
import { project, warningsOf } from "../../support/fixtures.ts";
import { pgBouncerFor } from "../../support/pgbouncer.ts";
import { PostgresServer } from "../../support/postgres.ts";
import { exec } from "../../support/project.ts";
import { freePort } from "../../support/redis.ts";

const sql = statement("all");

test.each([
  ["u:a#b?c@h/d", { user: "u", password: "a#b?c", database: "d" }],
  ["u%40x:p@ss%2F100%@h:1/my%20db", { user: "u@x", password: "p@ss/100%", database: "my db" }],
  ["h?user=a@b&dbname=d", { user: "a@b", database: "d", addresses: [{ host: "h", port: "" }] }],
  [
    "[::1]:1,b:2/d",
    {
      addresses: [
        { host: "::1", port: "1" },
        { host: "b", port: "2" },
      ],
    },
  ],
  ["u@/d?host=/run/pg", { user: "u", addresses: [{ host: "/run/pg", port: "" }] }],
  ["%2Frun%2Fpg/d", { addresses: [{ host: "/run/pg", port: "" }] }],
])("postgres://%s is read as psql reads it", (rest, expected) => {
  expect(parsePostgresUrl(`postgres://${rest}`)).toMatchObject(expected);
});

test("a parameter that has no effect is a warning", async () => {
  const variables = { DATABASE_URL: "postgres://h/d?schema=shop&sslmdoe=require&sslmode=disable" };
  expect(await warningsOf("", { variables })).toMatchObject([
    { message: expect.stringContaining("schema="), fix: expect.stringContaining("search_path") },
    { fix: 'Did you mean "sslmode"?' },
  ]);
});

test("that warning does not show the password", async () => {
  const [{ source }] = await warningsOf('database: { url: "postgres://u:a#b@h/d?schema=shop" }');
  expect(source).toBe('database: { url: "postgres://u:********@h/d?schema=shop" }');
});

describe.skipIf(inject("missing").includes("postgresql"))("a real server", () => {
  let [plain, secure] = [];
  const warnings = [];
  const open = (url, statementTimeout = 10_000) => {
    const driver = new PostgresDriver(url, { poolSize: 2, statementTimeout }, (message) => warnings.push(message));
    onTestFinished(() => driver.close());
    return driver;
  };
  /** Whether the connection is encrypted, or else what an operator is told. */
  const tlsOf = (url) =>
    open(url)
      .execute(sql`select ssl from pg_stat_ssl where pid = pg_backend_pid()`, {})
      .then(
        ({ rows }) => rows[0][0],
        ({ context }) => context,
      );

  beforeAll(async () => {
    [plain, secure] = await Promise.all([PostgresServer.start(), PostgresServer.start()]);
    const admin = new pg.Client(`postgres://test@127.0.0.1:${secure.port}/postgres`);
    await admin.connect();
    await admin.query("create role app login password 'a#b'").finally(() => admin.end());
    await secure.stop();
    const make = "req -x509 -newkey rsa:2048 -nodes -keyout server.key -out server.crt -subj /CN=localhost";
    await exec("openssl", make.split(" "), { cwd: secure.dir });
    const { uid, gid } = statSync(secure.dir);
    chownSync(join(secure.dir, "server.key"), uid, gid);
    appendFileSync(join(secure.dir, "postgresql.conf"), "ssl = on\n");
    writeFileSync(join(secure.dir, "pg_hba.conf"), "hostssl all all 127.0.0.1/32 scram-sha-256\n");
    await secure.resume();
  });
  afterAll(() => Promise.all([plain.remove(), secure.remove()]));

  const toSecure = (query, host = "localhost") =>
    `postgres://app:a#b@${host}:${secure.port}/postgres?${query.replace("CA", join(secure.dir, "server.crt"))}`;

  test.each([
    ["", true],
    ["sslmode=no-verify", true],
    ["sslmode=require&uselibpqcompat=true&channel_binding=require", true],
    ["sslmode=verify-full&sslrootcert=CA", true],
    ["sslmode=require", expect.stringMatching(/self.signed.*sslrootcert=.*sslmode=no-verify/)],
    ["sslmode=prefer", expect.stringContaining("sslmode=no-verify")],
    ["sslrootcert=system", expect.stringMatching(/self.signed/)],
    ["sslrootcert=missing.pem", expect.stringContaining("Check the URL's sslrootcert")],
    ["sslmode=disable", expect.stringContaining("may demand TLS")],
    ["password=wrong", expect.stringContaining("Check the user and the password")],
  ])("one that demands TLS and signs its own certificate, with ?%s", async (query, expected) => {
    expect(await tlsOf(toSecure(query))).toEqual(expected);
  });

  test("verify-ca goes on checking the name, and says how not to", async () => {
    const query = "sslmode=verify-ca&sslrootcert=CA";
    expect(await tlsOf(toSecure(query, "127.0.0.1"))).toContain("uselibpqcompat=true");
    expect(await tlsOf(toSecure(`${query}&uselibpqcompat=true`, "127.0.0.1"))).toBe(true);
    expect(await tlsOf(toSecure("sslmode=verify-full&sslrootcert=CA&hostaddr=127.0.0.1"))).toBe(true);
  });

  test("one without TLS is used if the mode allows, and not silently where it verified before", async () => {
    const url = `postgres://test@127.0.0.1:${plain.port}/postgres`;
    expect([await tlsOf(url), warnings]).toEqual([false, []]);
    expect([await tlsOf(`${url}?sslmode=prefer`), warnings]).toEqual([
      false,
      [expect.stringContaining("not encrypted")],
    ]);
    expect(await tlsOf(`${url}?sslmode=require`)).toContain("sslmode=disable");
  });

  test("hosts are tried in order", async () => {
    const url = `postgres://test@127.0.0.1:${await freePort()},127.0.0.1:${plain.port}/postgres`;
    expect(await tlsOf(`${url}?target_session_attrs=read-write`)).toBe(false);
    expect(await tlsOf(`${url}?target_session_attrs=standby`)).toContain("no server fits");
  });

  test("the command says what to write", async () => {
    const app = project({ "app.yml": "", "migrations/1.sql": "select 1" });
    const { stderr } = await app.run(["migrate"], { DATABASE_URL: toSecure("sslmode=require") });
    expect(stderr).toMatch(/^error: the database cannot be opened: self.signed.*\n.*sslmode=no-verify\.\n$/);
  });

  test.skipIf(inject("missing").includes("pgbouncer"))(
    "behind PgBouncer, the timeout holds and does not leak",
    async () => {
      const url = await pgBouncerFor(plain);
      const driver = open(url, 1000);

      const migration = await driver.beginMigration({ inTransaction: true });
      await migration.run("set work_mem = '9MB'");
      await migration.commit();
      for (const readOnly of [false, true])
        await expect(driver.execute(sql`select pg_sleep(60)`, { readOnly })).rejects.toThrow(
          "statementTimeout (1000ms)",
        );
      await driver.execute(sql`select 1`, {});
      const other = new pg.Client(url);
      await other.connect();
      const shown = "select current_setting('statement_timeout') as timeout, current_setting('work_mem') as memory";
      expect((await other.query(shown).finally(() => other.end())).rows).toEqual([{ timeout: "0", memory: "4MB" }]);
    },
  );
});
