import { type Event, type Mount, sql } from "runtime:app";

const DAY_MS = 86_400_000;
const DAYS_SHOWN = 14;
const KINDS = ["idea", "problem", "praise"];

// With no `message` export, this also runs for each broadcast to the team.
export const mount: Mount<"board"> = async ({ team }, { db, live }) => {
  const days = Array.from({ length: DAYS_SHOWN }, (_, n) =>
    new Date(Date.now() - (DAYS_SHOWN - 1 - n) * DAY_MS).toISOString().slice(0, 10),
  );
  const counts = await db.all<{ day: string; kind: string; count: number }>(sql`
    select substr(created_at, 1, 10) as day, kind, count(*) as count from feedback
    where team_id = ${team} and created_at >= ${days[0]} group by 1, 2`);
  const series = KINDS.map((kind) => {
    const data = days.map((day) => counts.find((row) => row.day === day && row.kind === kind)?.count ?? 0);
    return { kind, data, total: data.reduce((sum, count) => sum + count) };
  });
  live.push("counts", { days, series });
  const latest = await db.all(sql`
    select feedback.id, kind, text, attachment, created_at, name from feedback join users on users.id = author_id
    where team_id = ${team} order by created_at desc limit 20`);
  return { series, latest };
};

export const add: Event<"board", "add"> = async ({ props: { team }, data }, { db, files, user }) => {
  const id = crypto.randomUUID();
  if (data.attachment) await files.save(data.attachment, `${team}/${id}`);
  await db.transaction(async (tx) => {
    await tx.run(sql`
      insert into feedback values (${id}, ${team}, ${user?.id}, ${data.kind}, ${data.text}, ${data.attachment?.name}, ${new Date()})`);
    await tx.broadcast(`team:${team}`, { id });
  });
};
