import { exec } from "../support/project.ts";

export async function residentKilobytes(pids) {
  const { stdout } = await exec("ps", ["-o", "rss=", "-p", pids.join()]);
  return stdout
    .trim()
    .split(/\s+/)
    .reduce((sum, size) => sum + Number(size), 0);
}
