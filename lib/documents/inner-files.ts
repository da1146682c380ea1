// Reads the files inside another: an e-mail's attachments, and an archive's members.
import { basename } from "node:path";
import { Readable } from "node:stream";
import { keepAlive } from "../system/watchdog.js";
import type { Reader, Source } from "./document.js";
import { idOfContent } from "./id.js";
import { HEAD_BYTES, MAX_DEPTH, MAX_FILE_BYTES, problemOf, tooLarge, UNKNOWN_FORMAT } from "./limits.js";

export interface InnerFile {
  name: string;
  bytes: Buffer;
  /** How problems name it, such as `Attachment`. */
  called: string;
  /** Where the container dates what it holds. */
  time?: number;
}

/** A part that cannot be read is a problem of its own, and does not end the others. */
export async function* readInnerFile(container: Source, { name, bytes, called, time }: InnerFile): ReturnType<Reader> {
  const depth = (container.depth ?? 0) + 1;
  const head = (): Buffer => bytes.subarray(0, HEAD_BYTES);
  const source: Source = { ...container, name, depth, head, bytes: () => bytes, stream: () => Readable.from([bytes]) };
  try {
    if (depth > MAX_DEPTH) throw new Error(`It lies over ${MAX_DEPTH} archives or e-mails deep. Unpack it.`);
    if (bytes.length > MAX_FILE_BYTES) throw tooLarge("It", MAX_FILE_BYTES);
    const found = container.formatOf(source);
    if (!found) throw new Error(UNKNOWN_FORMAT);
    const id = idOfContent(bytes);
    for await (const item of (await found.load()).read(source)) {
      if ("problem" in item) yield { problem: `${called} ${name}: ${item.problem}` };
      else {
        const title = item.title || (time === undefined ? undefined : basename(name));
        yield {
          id,
          partName: name,
          ...item,
          type: item.type ?? (item.parser ? undefined : found.format),
          title,
          time: Number.isFinite(time) ? time : item.time,
        };
      }
    }
  } catch (error) {
    yield { problem: `${called} ${name}: ${problemOf(error)}` };
  }
  keepAlive();
}
