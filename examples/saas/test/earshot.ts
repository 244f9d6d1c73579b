import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { sql, startApp } from "appyml/testing";
import { afterAll } from "vitest";
import { startStandIns } from "../stand-ins/start.ts";

export const PASSWORD = "correct horse battery";

/** The app and its stand-ins, for the tests of one file. */
export async function startEarshot() {
  const bucket = mkdtempSync(join(tmpdir(), "earshot-"));
  const { variables, stop } = await startStandIns(bucket);
  const app = await startApp({ config: join(import.meta.dirname, ".."), variables });
  app.stubFetch(`http://${variables.STAND_INS}/`, fetch);
  afterAll(async () => {
    await app.stop();
    await stop();
    rmSync(bucket, { recursive: true });
  });

  async function signUp() {
    const [visitor, email] = [app.visitor(), `${crypto.randomUUID()}@shop.example`];
    await visitor.get("/signup");
    await visitor.submit("/signup", { name: "A user", email, password: PASSWORD });
    await visitor.get("/teams");
    return { ...visitor, email };
  }

  async function startTeam() {
    const owner = await signUp();
    const path = (await owner.submit("/teams", { name: "Support" })).headers.get("location");
    const id = path.split("/").at(-1);
    const hear = (text, at = new Date()) =>
      app.db.run(sql`
        insert into feedback select ${crypto.randomUUID()}, team_id, user_id, 'problem', ${text}, null, ${at}
        from memberships where team_id = ${id} and role = 'owner'`);
    return { owner, path, id, hear };
  }

  const mailTo = async ({ email }) => (await app.mail()).filter(({ to }) => to.includes(email));
  const linkFor = async (user) => new URL(/href="(.*?)"/.exec((await mailTo(user)).at(-1).html)[1]).pathname;
  return { app, signUp, startTeam, mailTo, linkFor };
}
