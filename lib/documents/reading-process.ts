// Reads users' files in a process of its own. Its input is a JSON list of files; it writes a JSON line for each event.
import { once } from "node:events";
import { createWriteStream, statSync } from "node:fs";
import { json } from "node:stream/consumers";
import { keepAlive, startWatchdog } from "../system/watchdog.js";
import { formatOf } from "./formats.js";
import { problemOf, READING_LIMITS, UNKNOWN_FORMAT } from "./limits.js";
import type { FileToRead, ReadEvent } from "./read.js";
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

async function readOne({ path, sha }: FileToRead): Promise<void> {
  const source = { ...fileSource(path), ocrLanguage: process.argv[2] };
  const found = formatOf(source);
  if (!found) throw new Error(UNKNOWN_FORMAT);
  const file = { path, id: sha.slice(0, 32).toUpperCase(), modifiedAt: statSync(path).mtimeMs, format: found.format };
  let empty = true;
  for await (const item of (await found.load()).read(source)) {
    empty = false;
    const document = "problem" in item ? undefined : settle(item, file);
    if (document?.content.body.length) await emit({ path, document });
    else
      await emit({
        path,
        problem: "problem" in item ? item.problem : `${item.partName ?? item.id ?? "It"} holds no text.`,
      });
  }
  if (empty) throw new Error("It holds no text.");
}

startWatchdog(READING_LIMITS);
for (const file of (await json(process.stdin)) as FileToRead[]) {
  await readOne(file).catch((error: unknown) => emit({ path: file.path, problem: problemOf(error) }));
  await emit({ path: file.path, done: true });
}
process.exit();
