import { createHash } from "node:crypto";
import { readdirSync, statSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { Findings } from "../../base/config/findings.ts";
import type { Inspection, Settings } from "../../base/config/inspection.ts";
import { ODD_SPACE_FIX } from "../../base/config/odd-spaces.ts";
import { type Problem, problemAt, type SourceFile } from "../../base/config/problem.ts";
import { checkEncoding, readTextFile } from "../../base/config/text-file.ts";
import { type Dialect, dialectOf } from "./driver.ts";
import { commentsOf, hasSql } from "./migrations/comments.ts";
import {
  asksForNoTransaction,
  caveatsOf,
  type MigrationContext,
  refusalOf,
  unescaped,
} from "./migrations/directives.ts";
import { withoutDumpPreamble } from "./migrations/dump.ts";
import { flywayName, inOrder } from "./migrations/flyway.ts";
import { forwardPartOf } from "./migrations/forward-part.ts";
import type { Objection } from "./migrations/objection.ts";
import { oddSpaceInSql } from "./migrations/odd-space.ts";
import { PRISMA_FOLDER, prismaFilesIn, withoutOwnTransactions } from "./migrations/prisma.ts";
import { type FileRole, Roles } from "./migrations/roles.ts";
import { notPrisma, unreadIn } from "./migrations/unread.ts";
import { statementsOf } from "./statements.ts";

export interface Migration {
  readonly name: string;
  readonly file: string;
  /** What is run: the forward part. For a file that is never run, all of it. */
  readonly text: string;
  /** Of the whole file. */
  readonly checksum: string;
  /** False if it has `pragma foreign_keys = off`, which SQLite heeds only before a transaction begins. */
  readonly foreignKeys: boolean;
  readonly inTransaction: boolean;
  /** Of the file with its white space, as Drizzle records it. */
  readonly exactChecksum: string;
  /** How much of the file is an undo with SQL in it. A `file` is never run, and is here only to be found in the ledger. */
  readonly undo?: "part" | "file";
  /** The file that undoes this one. */
  readonly undoneBy?: string;
  /** Why it cannot be applied. That is no problem for a database that has it already, so only the ledger can tell. */
  readonly refusal?: Omit<Objection, "at">;
}

const OWN_TRANSACTION = /^(?:begin|commit|end|abort|(?:start|prepare) transaction|rollback(?! (?:\w+ )?to\b))(?: |$)/;
const FOREIGN_KEYS_OFF = /^pragma (?:\w+ \. )?foreign_keys [=(] ['"]?(?:off|0|false|no)\b/;

type Location = Pick<Settings, "root" | "config">;
type Reader = Pick<Inspection, "findings" | "report" | "warn"> & { readonly settings: Location };

export const migrationsFolder = ({ root, config: { database } }: Location): string =>
  resolve(root, database.migrations ?? (database.migrationsFormat === "prisma" ? PRISMA_FOLDER : "migrations"));

const sha256 = (text: string): string => createHash("sha256").update(text).digest("hex");
const checksumsOf = ({ text }: SourceFile): Pick<Migration, "checksum" | "exactChecksum"> => ({
  checksum: sha256(text.trim()),
  exactChecksum: sha256(text),
});

function readSource(path: string, dialect: Dialect, { settings, findings }: Reader): SourceFile | undefined {
  const file = readTextFile(path, relative(settings.root, path), findings.problems);
  if (!file) return undefined;
  checkEncoding(file, { file, offset: 0, length: file.text.length }, findings.problems);
  const odd = oddSpaceInSql(file.text, dialect);
  if (odd) {
    const message = `this is ${odd.name}, which SQL takes for a letter`;
    findings.warnings.push(problemAt({ file, offset: odd.index, length: 1 }, message, ODD_SPACE_FIX));
  }
  return file;
}

/** The file to read for each migration's name. `1.postgres.sql` stands in for `1.sql`, and is recorded as that. */
function filesFor(dialect: Dialect, files: readonly string[]): Map<string, string> {
  const chosen = new Map<string, string>();
  for (const file of files) {
    const name = file.replace(/\.postgres(?=\.sql$)/i, "");
    if (name === file ? !chosen.has(name) : dialect === "postgres") chosen.set(name, file);
  }
  return chosen;
}

/** Reports a transaction of the script's own, and gives whether foreign keys stay on. */
function checkStatements(script: string, file: SourceFile, dialect: Dialect, problems: Problem[]): boolean {
  let foreignKeys = true;
  for (const { opening, offset, length } of statementsOf(script, dialect)) {
    if (FOREIGN_KEYS_OFF.test(opening)) foreignKeys = false;
    if (!OWN_TRANSACTION.test(opening)) continue;
    const fix = "Remove its BEGIN, and its COMMIT, END or ROLLBACK.";
    problems.push(problemAt({ file, offset, length }, "a migration already runs in a transaction", fix));
  }
  return foreignKeys;
}

type Contents = Pick<Migration, "text" | "foreignKeys" | "inTransaction" | "undo" | "refusal">;

function prismaMigrationsIn(folder: string, dialect: Dialect, reader: Reader): Migration[] {
  return prismaFilesIn(folder).flatMap((name) => {
    const file = readSource(join(folder, name), dialect, reader);
    if (!file) return [];
    const script = withoutDumpPreamble(file.text);
    const inTransaction = !asksForNoTransaction({ text: script, comments: commentsOf(script, dialect) }, dialect);
    const text = inTransaction ? withoutOwnTransactions(script, dialect) : script;
    const foreignKeys = checkStatements(text, file, dialect, inTransaction ? reader.findings.problems : []);
    return [{ name, file: name, text, inTransaction, foreignKeys, ...checksumsOf(file) }];
  });
}

function contentsOf(file: SourceFile, role: FileRole, around: MigrationContext, { findings }: Reader): Contents {
  const warn = (subject: string, { reason, fix, at = { offset: 0, length: 1 } }: Objection): void => {
    findings.warnings.push(problemAt({ file, offset: at.offset, length: at.length }, `${subject} ${reason}`, fix));
  };
  const whole = { text: file.text, foreignKeys: true, inTransaction: true };
  const refuse = (refusal: Objection): Contents => {
    warn("this migration is refused where it has not been applied yet, as it", refusal);
    return { ...whole, refusal: { reason: refusal.reason, fix: refusal.fix } };
  };
  if (role.kind === "refused") return refuse(role.refusal);
  if (role.kind === "undo") {
    const fix = "If it is a forward migration, give it another name. If it is not, move it out of the folder.";
    if (!role.of) warn("this file", { reason: "is never run, as it is taken for an undo or a clean-up", fix });
    return { ...whole, undo: "file" };
  }
  const part = forwardPartOf(withoutDumpPreamble(file.text), around.dialect);
  const refusal = part.refusal ?? refusalOf(part, around);
  if (refusal) return refuse(refusal);
  for (const caveat of [role.caveat ?? [], caveatsOf(part, around)].flat()) warn("this migration", caveat);
  const inTransaction = !asksForNoTransaction(part, around.dialect);
  const foreignKeys = checkStatements(part.text, file, around.dialect, inTransaction ? findings.problems : []);
  return { text: unescaped(part), foreignKeys, inTransaction, undo: part.hasUndo ? "part" : undefined };
}

/** For a caller that leaves their problems to `validate`. */
export const readMigrationsQuietly = (settings: Location, dialect?: Dialect): Migration[] =>
  readMigrations({ settings, findings: new Findings(), report() {}, warn() {} }, dialect);

export function readMigrations(
  inspection: Reader,
  dialect = dialectOf(inspection.settings.config.database.url),
): Migration[] {
  const { root, config } = inspection.settings;
  const { migrations, migrationsFormat } = config.database;
  const folder = migrationsFolder(inspection.settings);
  const path = ["database", migrations === undefined ? "migrationsFormat" : "migrations"];
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
    if (migrations !== undefined || migrationsFormat === "prisma") {
      const message = `the migrations folder ${migrations ?? PRISMA_FOLDER} does not exist`;
      inspection.report(path, message, "Create it, or remove this key.");
      return [];
    }
    const passedOver = prismaFilesIn(resolve(root, PRISMA_FOLDER));
    const { message, fix } = notPrisma(passedOver);
    if (passedOver.length > 0) inspection.warn(path, message, fix);
    return [];
  }
  for (const { message, fix } of unreadIn(folder, migrationsFormat)) inspection.warn(path, message, fix);
  return (migrationsFormat === "prisma" ? prismaMigrationsIn : sqlFilesIn)(folder, dialect, inspection);
}

function sqlFilesIn(folder: string, dialect: Dialect, inspection: Reader): Migration[] {
  const entries = readdirSync(folder);
  const fileNames = filesFor(
    dialect,
    entries.filter((name) => /^[^.].*\.sql$/i.test(name)),
  );
  const sources = inOrder([...fileNames.keys()]).flatMap((name) => {
    const fileName = fileNames.get(name) ?? name;
    const file = readSource(join(folder, fileName), dialect, inspection);
    return file ? [{ name, fileName, file }] : [];
  });

  const roles = new Roles(new Map(sources.map(({ name, file }) => [name, file.text])), entries, dialect);
  const judged = sources.map((source) => ({ ...source, role: roles.of(source.name) }));
  const undoFiles = new Map(
    judged.flatMap(({ role, fileName }) => (role.kind === "undo" ? [[role.of, fileName]] : [])),
  );
  const positions = new Map(sources.map(({ name }, index) => [name.toLowerCase(), index]));
  return judged.flatMap(({ name, fileName, file, role }, index) => {
    if (role.kind === "undo" && role.of && !hasSql(file.text, dialect)) return [];
    const around: MigrationContext = {
      dialect,
      isFlyway: flywayName(name) !== undefined,
      hasEarlier: index > 0,
      comesLater: (other) => (positions.get(`${other}.sql`) ?? -1) > index,
    };
    const contents = contentsOf(file, role, around, inspection);
    return [{ name, file: fileName, ...checksumsOf(file), undoneBy: undoFiles.get(name), ...contents }];
  });
}
