// Reads users' files in a process of its own. Its input is a JSON list of files; it writes a JSON line for each event.
import { once } from "node:events";
import { createWriteStream, statSync } from "node:fs";
import { json } from "node:stream/consumers";
import { codeOf, messageOf } from "../input/errors.js";
import type { FileToRead, ReadEvent } from "./read.js";
import { fileSource, formatFor, UNKNOWN_FORMAT } from "./readers/index.js";
import { settle } from "./stored.js";
import { keepAlive, startWatchdog } from "./watchdog.js";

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
  const found = formatFor(path);
  if (!found) throw new Error(UNKNOWN_FORMAT);
  const file = { path, id: sha.slice(0, 32).toUpperCase(), modifiedAt: statSync(path).mtimeMs, format: found.format };
  let empty = true;
  for await (const item of (await found.load()).read(fileSource(path))) {
    empty = false;
    const document = "problem" in item ? undefined : settle(item, file);
    if (document?.content.body.length) await emit({ path, document });
    else await emit({ path, problem: "problem" in item ? item.problem : `${item.id ?? "It"} holds no text.` });
  }
  if (empty) throw new Error("It holds no text.");
}

startWatchdog();
for (const file of (await json(process.stdin)) as FileToRead[]) {
  await readOne(file).catch((error: unknown) => {
    const message = messageOf(error).split("\n")[0]?.slice(0, 300) ?? "";
    // Our own messages are sentences about the file; a library's are not.
    const problem = /^(Its?|One of its|As one|Unpacked,) /.test(message)
      ? message
      : `It is damaged or unreadable (${codeOf(error) ?? message}).`;
    return emit({ path: file.path, problem });
  });
  await emit({ path: file.path, done: true });
}
process.exit();
