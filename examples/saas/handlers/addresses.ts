import { type Context, sql } from "runtime:app";

export async function addressesOf(db: Context["db"], team: string, roles: string[]): Promise<string[]> {
  const rows = await db.all<{ email: string }>(sql`
    select email from users join memberships on user_id = id where team_id = ${team} and role in (${sql.join(roles)})`);
  return rows.map(({ email }) => email);
}
