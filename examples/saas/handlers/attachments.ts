import { NotFound, type Route, redirect, sql } from "runtime:app";

const download: Route<"GET /teams/:team/feedback/:id/attachment"> = async ({ params: { team, id } }, { db, files }) => {
  const row = await db.get<{ attachment: string }>(
    sql`select attachment from feedback where id = ${id} and team_id = ${team} and attachment is not null`,
  );
  if (!row) throw new NotFound("There is no such attachment");
  return redirect(await files.url(`${team}/${id}`, { ttl: "1m", download: row.attachment }));
};
export default download;
