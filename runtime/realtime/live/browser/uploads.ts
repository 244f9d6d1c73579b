import { type ChosenFile, PULL_HEADER, type Pull } from "../protocol.ts";

const ids = new WeakMap<File, number>();
let lastId = 0;

export function describeFile([field, file]: [string, File]): ChosenFile {
  if (!ids.has(file)) ids.set(file, ++lastId);
  return { id: ids.get(file) as number, field, name: file.name, type: file.type, size: file.size };
}

/** The frame that answers a pull. It has no bytes if the file cannot be read, as when it has been deleted. */
export async function chunkFor(
  { number, file: id, from, to }: Pull,
  files: readonly [string, File][],
): Promise<Uint8Array<ArrayBuffer>> {
  const [, file] = files.find(([, one]) => ids.get(one) === id) ?? [];
  const bytes = await file
    ?.slice(from, to)
    .arrayBuffer()
    .catch(() => undefined);
  const frame = new Uint8Array(PULL_HEADER + (bytes?.byteLength ?? 0));
  new DataView(frame.buffer).setUint32(0, number);
  if (bytes) frame.set(new Uint8Array(bytes), PULL_HEADER);
  return frame;
}

export function showProgress(source: Element, loaded: number, total: number): void {
  const holder = source.closest("form") ?? source.closest("[live-id]");
  for (const bar of holder?.querySelectorAll<HTMLProgressElement>("progress[live-progress]") ?? [])
    bar.value = (bar.max * loaded) / total;
  if (loaded > 0) source.dispatchEvent(new CustomEvent("live:progress", { bubbles: true, detail: { loaded, total } }));
}
