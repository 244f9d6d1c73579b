import { expect, test } from "vitest";
import { PASSWORD, startEarshot } from "./earshot.ts";

const { app, signUp, linkFor } = await startEarshot();
const isSignedIn = async (visitor) => (await visitor.get("/teams")).status === 200;

async function logIn(email, password) {
  const visitor = app.visitor();
  await visitor.get("/login");
  await visitor.submit("/login", { email, password });
  return visitor;
}

async function logInWithProvider(email) {
  const visitor = app.visitor();
  const provider = (await visitor.get("/auth/company")).headers.get("location");
  const answer = await fetch(provider, { method: "POST", body: new URLSearchParams({ email }), redirect: "manual" });
  const { pathname, search } = new URL(answer.headers.get("location"));
  await visitor.get(pathname + search);
  return visitor;
}

test("a user signs up, out, and in again", async () => {
  const user = await signUp();
  expect(await isSignedIn(user)).toBe(true);
  await user.submit("/logout");
  expect(await isSignedIn(user)).toBe(false);
  expect(await isSignedIn(await logIn(user.email, "not the password"))).toBe(false);
  expect(await isSignedIn(await logIn(user.email.toUpperCase(), PASSWORD))).toBe(true);
});

test("an address has one account", async () => {
  const user = await signUp();
  const again = await user.submit("/signup", { name: "Other", email: user.email, password: PASSWORD });
  expect([again.status, again.text]).toEqual([422, expect.stringContaining("already has an account")]);
});

test("a reset link works once, and ends the other sessions", async () => {
  const [user, elsewhere] = [await signUp(), app.visitor()];
  await elsewhere.get("/forgot");
  await elsewhere.submit("/forgot", { email: user.email });
  const link = await linkFor(user);
  expect((await elsewhere.submit(link, { password: "a newer password" })).status).toBe(303);
  expect((await elsewhere.submit(link, { password: "a third password" })).status).toBe(403);
  expect([await isSignedIn(user), await isSignedIn(await logIn(user.email, "a newer password"))]).toEqual([
    false,
    true,
  ]);
});

test("the provider's user takes an address back from whoever signed up with it", async () => {
  const squatter = await signUp();
  expect(await isSignedIn(await logInWithProvider(squatter.email))).toBe(true);
  expect([await isSignedIn(squatter), await isSignedIn(await logIn(squatter.email, PASSWORD))]).toEqual([false, false]);
  expect(await isSignedIn(await logInWithProvider(squatter.email))).toBe(true);
});
