import {
  type Context,
  DatabaseError,
  type NewUser,
  NotFound,
  type Route,
  redirect,
  reply,
  sql,
  type User,
  type UserList,
  ValidationError,
} from "runtime:app";

function found(user: User | undefined): User {
  if (!user) throw new NotFound("No such user");
  return user;
}

/** The database is the judge of uniqueness, as two requests may ask for one address at the same moment. */
function emailTaken(error: unknown): never {
  const isTaken = error instanceof DatabaseError && error.code === "unique_violation";
  throw isTaken ? new ValidationError({ email: ["is already taken"] }) : error;
}

async function find({ db }: Context, limit: number, offset: number): Promise<UserList> {
  const [users, { count }] = await Promise.all([
    db.all<User>(sql`select * from users order by id limit ${limit} offset ${offset}`),
    db.get(sql`select count(*) as count from users`),
  ]);
  return { users, count };
}

/** The job and the broadcast happen only if the row is committed. */
function add({ db }: Context, { name, email, age }: NewUser): Promise<User> {
  return db.transaction(async (tx) => {
    const insert = sql`insert into users (name, email, age) values (${name}, ${email}, ${age}) returning *`;
    const user = found(await tx.get(insert).catch(emailTaken));
    await tx.jobs.enqueue("welcome", { userId: user.id });
    await tx.broadcast("users", { type: "user_created", user });
    return user;
  });
}

export const page: Route<"GET /"> = (_input, ctx) => find(ctx, 1000, 0);

export const submit: Route<"POST /"> = async ({ body }, ctx) => {
  const { name } = await add(ctx, body);
  ctx.flash.notice = `${name} was added.`;
  return redirect(ctx.path("home"));
};

export const list: Route<"GET /api/users"> = ({ query }, ctx) => find(ctx, query.limit, query.offset);

export const show: Route<"GET /api/users/:id"> = async ({ params }, { db }) =>
  found(await db.get(sql`select * from users where id = ${params.id}`));

export const create: Route<"POST /api/users"> = async ({ body }, ctx) => {
  const user = await add(ctx, body);
  return reply(user, { headers: { location: ctx.path("user", { id: user.id }) } });
};

export const update: Route<"PUT /api/users/:id"> = async ({ params, body }, { db, broadcast }) => {
  const changes = Object.entries(body).map(([column, value]) => sql`${sql.identifier(column)} = ${value}`);
  const change = sql`update users set ${sql.join([sql`id = id`, ...changes])} where id = ${params.id} returning *`;
  const user = found(await db.get(change).catch(emailTaken));
  await broadcast("users", { type: "user_updated", user });
  return user;
};

export const remove: Route<"DELETE /api/users/:id"> = async ({ params }, { db, broadcast }) => {
  const user = found(await db.get(sql`delete from users where id = ${params.id} returning *`));
  await broadcast("users", { type: "user_deleted", user });
};
