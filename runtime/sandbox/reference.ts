import { posix } from "node:path";

/** Splits `handlers/users.ts#create`. Two spellings of one path give the same file. */
export function parseReference(reference: string): { file: string; exportName: string } {
  const [file = "", exportName = "default"] = reference.split("#");
  return { file: posix.normalize(file.replaceAll("\\", "/")), exportName };
}
