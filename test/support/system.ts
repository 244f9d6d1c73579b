import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

export function which(program, folders = []) {
  return [...process.env.PATH.split(delimiter), ...folders].map((folder) => join(folder, program)).find(existsSync);
}

export const findChromium = () =>
  process.env.CHROMIUM ?? which("chromium") ?? which("chromium-browser") ?? which("google-chrome");

/** Installs a Debian package where that is possible. Gives the line to run if `isPresent` still says no. */
export function ensureInstalled(name, isPresent) {
  if (!isPresent() && process.getuid?.() === 0 && which("apt-get")) {
    console.log(`Installing ${name}…`);
    const options = {
      stdio: ["ignore", "ignore", "inherit"],
      env: { ...process.env, DEBIAN_FRONTEND: "noninteractive" },
    };
    try {
      execFileSync("apt-get", ["update"], options);
      execFileSync("apt-get", ["install", "-y", "--no-install-recommends", name], options);
    } catch (error) {
      console.error(error.message);
    }
  }
  return isPresent() ? undefined : `sudo apt-get install ${name}`;
}
