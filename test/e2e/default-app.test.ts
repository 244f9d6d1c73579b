import { startApp } from "appyml/testing";
import { expect, onTestFinished, test } from "vitest";
import { project, withDefaultApp } from "../support/fixtures.ts";
import { until } from "../support/project.ts";
import { connect } from "../support/sockets.ts";

const ADA = { name: "Ada", email: "ada@example.com", age: 36 };

test("users are created, listed, changed and deleted, and survive a restart", async () => {
  const app = withDefaultApp(project());
  let server = await app.start();
  const created = await server.request("/api/users", { json: ADA });
  expect([created.status, created.body, created.headers.get("location")]).toEqual([
    201,
    { id: 1, ...ADA },
    "/api/users/1",
  ]);
  await server.get("/api/users", { json: { name: "Bo", email: "bo@example.com" } });
  await server.get("/api/users/1", { method: "PUT", json: { ...ADA, name: "Ada L" } });
  expect(await server.get("/api/users/1", { method: "PATCH", json: { age: null } })).toEqual({
    id: 1,
    ...ADA,
    name: "Ada L",
    age: null,
  });
  expect((await server.request("/api/users/2", { method: "DELETE" })).status).toBe(204);
  for (const method of ["GET", "PUT", "DELETE"])
    expect((await server.request("/api/users/2", { method })).status).toBe(404);

  const { messages } = await until(async () => {
    const answer = await server.get("/api/users/1/messages");
    return answer.messages.length > 0 && answer;
  });
  expect(messages).toEqual([{ text: expect.stringMatching(/^Welcome, Ada/), createdAt: expect.any(String) }]);

  await server.stop("SIGKILL");
  server = await app.start();
  expect(await server.get("/api/users")).toEqual({ users: [{ id: 1, ...ADA, name: "Ada L", age: null }], count: 1 });
});

test("changes are broadcast on /notifications", async () => {
  const server = await withDefaultApp(project()).start();
  const client = await connect(server, "/notifications");
  await server.get("/api/users", { json: ADA });
  await server.get("/api/users/1", { method: "PATCH", json: { age: 37 } });
  await server.get("/api/users/1", { method: "DELETE" });
  expect((await client.take(3)).map(({ type, user }) => [type, user.age])).toEqual([
    ["user_created", 36],
    ["user_updated", 37],
    ["user_deleted", 37],
  ]);
});

test("each rule is a 422 on its field", async () => {
  const server = await withDefaultApp(project()).start();
  const racing = await Promise.all([1, 2, 3].map(() => server.request("/api/users", { json: ADA })));
  expect(racing.map(({ status }) => status).sort()).toEqual([201, 422, 422]);
  const mistakes = [
    { name: "A" },
    { name: "x".repeat(51) },
    { name: "   " },
    { email: "no" },
    { email: "ADA@example.com" },
    { age: 0 },
    { age: 150 },
  ];
  for (const mistake of mistakes) {
    const { status, body } = await server.request("/api/users", {
      json: { ...ADA, email: "new@example.com", ...mistake },
    });
    expect([status, Object.keys(body.errors)]).toEqual([422, Object.keys(mistake)]);
  }
});

test("runtime routes lists them", async () => {
  const routes = await withDefaultApp(project()).json(["routes"]);
  expect(routes).toContainEqual(
    expect.objectContaining({ method: "GET", path: "/api/users/:id", name: "user", handler: "handlers/users.ts#show" }),
  );
});

test("its jobs can be cut off and run again", async () => {
  const app = await startApp({ config: withDefaultApp(project()).dir });
  onTestFinished(() => app.stop());
  await app.post("/api/users", ADA);
  expect(await app.crashTest("welcome", { userId: 1 })).toEqual({ safe: true, findings: [] });
  await app.db.run("insert into messages values (1, 'Old', '2000-01-01T00:00:00.000Z')");
  expect(await app.crashTest("pruneMessages")).toEqual({ safe: true, findings: [] });
});
