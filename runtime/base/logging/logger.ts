import { createRequire } from "node:module";
import { resolve } from "node:path";
import { type DestinationStream, type Logger, pino } from "pino";
import type Pretty from "pino-pretty";
import type { Settings } from "../config/inspection.ts";
import { UserError } from "../config/problem.ts";
import type { Config } from "../config/types.generated.ts";

import type { Scrubber } from "./secrets.ts";

const STANDARD_OUTPUT = 1;

/** While the disk is full, lines are dropped: neither thrown at whoever logs, nor kept in memory. */
function droppingWhenFull(destination: ReturnType<typeof pino.destination>): DestinationStream {
  let isStuck = false;
  destination.on("error", () => {
    isStuck = true;
  });
  return {
    write(line) {
      if (isStuck) {
        isStuck = false;
        // Tries the line that failed again.
        destination.write("");
      }
      if (!isStuck) destination.write(line);
    },
  };
}

/** Writes are synchronous, so the last lines before a crash are the ones that are sure to be there. */
function openDestination(root: string, file: string | undefined, otherwise: number): DestinationStream {
  try {
    const dest = file ? resolve(root, file) : otherwise;
    return droppingWhenFull(pino.destination({ dest, mkdir: true, sync: true }));
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new UserError(`the log file ${file} cannot be opened (${code})`, "Set logging.file to a writable path.");
  }
}

/** Keeps text that came from a request from starting a log line of its own, or steering the terminal. */
function oneLine(text: unknown): string {
  return String(text ?? "")
    .replace(/\n/g, "\n    ")
    .replace(/(?!\n|\t)\p{Cc}/gu, "\uFFFD");
}

function prettyStream(destination: DestinationStream, colorize: boolean): DestinationStream {
  // Only now, as it is some forty files, and production logs JSON.
  const pretty: typeof Pretty = createRequire(import.meta.url)("pino-pretty");
  const format = pretty.prettyFactory({
    colorize,
    singleLine: true,
    translateTime: "SYS:HH:MM:ss",
    ignore: "pid,hostname,app",
    messageFormat: (entry, key) => oneLine(entry[key]),
  });
  return {
    write(line) {
      const { stack, ...entry } = JSON.parse(line);
      destination.write(format(entry) + (stack === undefined ? "" : `    ${oneLine(stack)}\n`));
    },
  };
}

export function createLogger(
  { root, config }: Settings,
  logging: Config["logging"] = config.logging,
  scrub?: Scrubber,
  descriptor = STANDARD_OUTPUT,
): Logger {
  const { level, format, file } = logging;
  const destination = openDestination(root, file, descriptor);
  const colorize = !file && process.stdout.isTTY === true && process.stdout.hasColors();
  const log = pino(
    { level, hooks: { streamWrite: scrub } },
    format === "json" ? destination : prettyStream(destination, colorize),
  );
  return config.app.name ? log.child({ app: config.app.name }) : log;
}
