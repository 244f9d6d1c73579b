import { describe, expect, test } from "vitest";
import { configOf, problemsOf, project } from "../../support/fixtures.ts";

test("a merge key merges, and a local key wins wherever it stands", () => {
  const config = configOf(`
    x-base: &base { cpu: 1s, memory: 64MB }
    sandboxes:
      a: { cpu: 5s, <<: *base }
  `);
  expect(config.sandboxes.a).toEqual({ cpu: "5s", memory: "64MB" });
});

describe("include", () => {
  test("merges sections", () => {
    const config = configOf({
      "app.yml": "include: [config/*.yml]\nroutes:\n  GET /a: a.ts",
      "config/b.yml": "routes:\n  GET /b: b.ts\nserver: { port: 1 }",
    });
    expect(Object.keys(config.routes)).toEqual(["GET /a", "GET /b"]);
    expect(config.server.port).toBe(1);
  });

  test("reports a name declared twice, a missing file, and a mistake in the file that has it", async () => {
    const problems = await problemsOf({
      "app.yml": "include: [more.yml, gone.yml]\nsandboxes:\n  a: {}",
      "more.yml": "sandboxes:\n  a: {}\n  b: { cpu: 5 }",
    });
    expect(problems.map((p) => `${p.file}:${p.line} ${p.message}`)).toEqual([
      "app.yml:1 the included file gone.yml does not exist",
      "more.yml:2 sandboxes.a is declared twice: here and at app.yml:3",
      'more.yml:3 sandboxes.b.cpu must be a duration, not "5"',
    ]);
  });
});

describe("environments", () => {
  const text = `
    app: { secret: s }
    sandboxes:
      a: { cpu: 1s, allow: { env: [A, B] } }
    environments:
      staging:
        server:
          port: \${STAGING_PORT}
        sandboxes:
          a: { allow: { env: [C] } }
  `;

  test("maps merge, lists replace, and production's defaults apply", () => {
    const config = configOf(text, { variables: { APP_ENV: "staging", NODE_ENV: "test", STAGING_PORT: "81" } });
    expect(config.sandboxes.a).toEqual({ cpu: "1s", allow: { env: ["C"] } });
    expect([config.server.port, config.server.host, config.logging.format]).toEqual([81, "0.0.0.0", "json"]);
  });

  test("only the chosen one's variables are needed", () => {
    expect(configOf(text, { env: "test", variables: { APP_ENV: "staging" } }).server.host).toBe("127.0.0.1");
  });

  test("a misspelt key is found in one that is not chosen", async () => {
    const problems = await problemsOf("environments:\n  production:\n    server: { prot: 1 }");
    expect(problems).toMatchObject([{ line: 3, fix: 'Did you mean "port"?' }]);
  });

  test("one that is not chosen may change a middleware without repeating its type", async () => {
    const changing = (key) =>
      `middleware: { perIp: { type: rateLimit } }\nenvironments: { production: { middleware: { perIp: { ${key}: 5 } } } }`;
    expect(await problemsOf(changing("limit"))).toEqual([]);
    expect(await problemsOf(changing("limt"))).toMatchObject([{ line: 2, fix: 'Did you mean "limit"?' }]);
  });
});

describe("variables", () => {
  const name = (value, variables) => configOf(`database:\n  migrations: ${value}`, { variables }).database.migrations;

  test("defaults, nesting and escapes", () => {
    expect(name("a-${A}-${B:-b}-${C:-${A}}", { A: "1", B: "" })).toBe("a-1-b-1");
    expect(name("$${A} costs $5", {})).toBe("${A} costs $5");
  });

  test("a value cannot add YAML or another variable", () => {
    expect(name("${A}", { A: "x\nserver: { port: ${B} }" })).toBe("x\nserver: { port: ${B} }");
  });

  test("the well-known ones apply only where nothing is set, and the process's win over .env", () => {
    const files = { "app.yml": "server: { host: localhost }", ".env": "PORT=1\nAPP_SECRET=s" };
    const { server, app } = configOf(files, { variables: { PORT: "2", HOST: "::" } });
    expect([server.port, server.host, app.secret]).toEqual([2, "localhost", "s"]);
  });

  test("a bad one is named", async () => {
    const problems = await problemsOf("app:\n  name: ${NAME:?ask for it}", { variables: { PORT: "http" } });
    expect(problems.map(({ message }) => message)).toEqual([
      "the variable NAME is not set: ask for it",
      'server.port must be a whole number, not "http" (from PORT)',
    ]);
  });
});

test("config show prints the merged config without its secrets", async () => {
  const app = project({
    "app.yml": `
      app:
        name: \${STRIPE_KEY}
        secret: [new-secret, old-secret]
      validations:
        V: { description: "see postgres://me:p@ss@db/x", properties: { password: { minLength: 8 } } }
      environments:
        production: { server: { port: 81 } }
    `,
  });
  const { stdout } = await app.run(["config", "show", "--env", "production"], { STRIPE_KEY: "sk_live" });
  expect(stdout).toMatch(/port: 81/);
  expect(stdout).toMatch(/minLength: 8/);
  expect(stdout).not.toMatch(/new-secret|old-secret|sk_live|p@ss/);
});
