export async function killAll(server) {
  for (const pid of [server.child.pid, ...(await server.children())]) process.kill(pid, "SIGKILL");
  await server.exited;
}

/** For an app on an empty database, which outlives its processes. */
export const variablesOf = async (backend, redis) => ({
  ...(await backend.fresh()),
  ADMIN_TOKEN: "token",
  ...(redis && { REDIS_URL: redis.url }),
});
