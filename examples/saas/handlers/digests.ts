import { type Job, sql } from "runtime:app";
import { addressesOf } from "./addresses.ts";

const DAY_MS = 86_400_000;

const sendDigests: Job<"sendDigests"> = async (_, { db, job }) => {
  const tick = job.scheduledFor ? Date.parse(job.scheduledFor) : Date.now();
  const [day, today] = [tick - DAY_MS, tick].map((time) => new Date(time).toISOString().slice(0, 10));
  const teams = await db.all<{ id: string; name: string; count: number }>(sql`
    select teams.id, name, count(*) as count from teams join feedback on team_id = teams.id
    where created_at >= ${day} and created_at < ${today} group by teams.id`);
  for (const team of teams) {
    await db.transaction(async (tx) => {
      // The row and the mail commit together, so a retry goes on with the teams that are left.
      const { changes } = await tx.run(sql`insert into digests values (${team.id}, ${day}) on conflict do nothing`);
      if (changes === 0) return;
      for (const to of await addressesOf(tx, team.id, ["owner", "member"]))
        await tx.mail.send({ to, subject: `Yesterday in ${team.name}`, view: "mail/digest", data: { team } });
    });
  }
};
export default sendDigests;
