import { type Route, reply, sql } from "runtime:app";
import { stringify } from "csv-stringify/sync";

const download: Route<"GET /teams/:team/feedback.csv"> = ({ params }, { db }) => {
  async function* lines(): AsyncGenerator<string> {
    yield "created_at,author,kind,text\n";
    const rows = db.stream(sql`
      select created_at, name, kind, text from feedback join users on users.id = author_id
      where team_id = ${params.team} order by created_at`);
    // A spreadsheet would run a cell that starts with "=".
    for await (const row of rows) yield stringify([row], { escape_formulas: true });
  }
  const headers = {
    "content-type": "text/csv; charset=utf-8",
    "content-disposition": 'attachment; filename="feedback.csv"',
  };
  return reply(lines(), { headers });
};
export default download;
