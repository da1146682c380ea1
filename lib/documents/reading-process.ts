// Reads users' files in a process of its own. Each line of its input lists files; it writes a line for each event.
import { once } from "node:events";
import { createWriteStream, statSync } from "node:fs";
import { lines } from "../basics/lines.js";
import { keepAlive, startWatchdog } from "../system/watchdog.js";
import type { Source } from "./document.js";
import { formatOf } from "./formats.js";
import { idOfHash } from "./id.js";
import { problemOf, READING_LIMITS, UNKNOWN_FORMAT } from "./limits.js";
import { registerReader } from "./own-readers.js";
import type { FileToRead, ReadEvent, ReadRequest } from "./read.js";
import { fileSource } from "./source.js";
import { settle } from "./stored.js";

// Parsers print warnings on standard output.
const out = createWriteStream("", { fd: 3 });

async function emit(event: ReadEvent): Promise<void> {
  keepAlive();
  const line = `${JSON.stringify(event)}\n`;
  // The end of a file must be out before the next one can crash the process.
  if ("done" in event) await new Promise((resolve) => out.write(line, resolve));
  else if (!out.write(line)) await once(out, "drain");
}

const grammarFor: NonNullable<Source["grammarFor"]> = async (language) => {
  // A download is not the file's fault, and has its own time limit.
  const waiting = setInterval(keepAlive, 1000);
  process.send?.(language);
  const [answer] = await once(process, "message");
  clearInterval(waiting);
  return answer;
};

async function readOne({ path, sha }: FileToRead, ocrLanguage: string): Promise<void> {
  const source = { ...fileSource(path), ocrLanguage, grammarFor };
  const found = formatOf(source);
  if (!found) throw new Error(UNKNOWN_FORMAT);
  const file = { path, id: idOfHash(sha), modifiedAt: statSync(path).mtimeMs, format: found.format };
  let empty = true;
  for await (const item of (await found.load()).read(source)) {
    empty = false;
    const document = "problem" in item ? undefined : settle(item, file);
    if (document?.content.body.length) await emit({ path, document });
    // An empty source file, such as `__init__.py`, is no problem.
    else if (!document?.content.code)
      await emit({
        path,
        problem: "problem" in item ? item.problem : `${item.partName ?? item.id ?? "It"} holds no text.`,
      });
  }
  if (empty) throw new Error("It holds no text.");
}

startWatchdog(READING_LIMITS);
for await (const line of lines(process.stdin, { unfinished: false })) {
  const { files, ocrLanguage, readers }: ReadRequest = JSON.parse(line);
  keepAlive();
  for (const module of readers) await registerReader(module);
  for (const file of files) {
    await readOne(file, ocrLanguage).catch((error: unknown) => emit({ path: file.path, problem: problemOf(error) }));
    await emit({ path: file.path, done: true });
  }
}
process.exit();
