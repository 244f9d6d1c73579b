import { fromBase64, toBase64, viewOf } from "../sandbox/guest/bytes.ts";
import { ask } from "../sandbox/guest/host.ts";
import { Tagged } from "../sandbox/guest/tagged.ts";

export const filesCapability = {
  files: {
    save: (upload: unknown, path?: string) => ask("files.save", upload, path),
    async read(file: unknown, as?: string) {
      const content = await ask<string>("files.read", file, as);
      return as === "bytes" ? fromBase64(content) : content;
    },
    write: async (path: string, content: unknown) =>
      typeof content === "string"
        ? ask("files.write", path, content)
        : ask("files.write", path, toBase64(viewOf(content)), true),
    list: (folder = "") => ask("files.list", folder),
    stat: (path: string) => ask("files.stat", path),
    delete: (path: string) => ask("files.delete", path),
    send: (path: string, options?: object) => new Tagged({ file: { path, options } }),
  },
};
