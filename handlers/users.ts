import { DatabaseError, NotFound, type Route, reply, sql, type User, ValidationError } from "runtime:app";

function found(user: User | undefined): User {
  if (!user) throw new NotFound("No such user");
  return user;
}

/** The database is the judge of uniqueness, as two requests may ask for one address at the same moment. */
function emailTaken(error: unknown): never {
  const isTaken = error instanceof DatabaseError && error.code === "unique_violation";
  throw isTaken ? new ValidationError({ email: ["is already taken"] }) : error;
}

export const list: Route<"GET /api/users"> = async ({ query }, { db }) => {
  const [users, { count }] = await Promise.all([
    db.all<User>(sql`select * from users order by id limit ${query.limit} offset ${query.offset}`),
    db.get(sql`select count(*) as count from users`),
  ]);
  return { users, count };
};

export const show: Route<"GET /api/users/:id"> = async ({ params }, { db }) =>
  found(await db.get(sql`select * from users where id = ${params.id}`));

export const create: Route<"POST /api/users"> = async ({ body }, { db, jobs, path }) => {
  const insert = sql`insert into users (name, email, age) values (${body.name}, ${body.email}, ${body.age}) returning *`;
  const user = found(await db.get(insert).catch(emailTaken));
  await jobs.enqueue("welcome", { userId: user.id });
  return reply(user, { headers: { location: path("user", { id: user.id }) } });
};

export const update: Route<"PUT /api/users/:id"> = async ({ params, body }, { db }) => {
  const changes = Object.entries(body).map(([column, value]) => sql`${sql.identifier(column)} = ${value}`);
  const change = sql`update users set ${sql.join([sql`id = id`, ...changes])} where id = ${params.id} returning *`;
  return found(await db.get(change).catch(emailTaken));
};

export const remove: Route<"DELETE /api/users/:id"> = async ({ params }, { db }) => {
  found(await db.get(sql`delete from users where id = ${params.id} returning *`));
};
