import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { createReadStream } from "node:fs";
import { createRequire } from "node:module";
import type { Readable } from "node:stream";
import { InputError } from "../input/errors.js";
import { lines } from "../input/lines.js";
import { limitPassed } from "../system/watchdog.js";
import { READING_LIMITS } from "./limits.js";
import type { Stored } from "./stored.js";

export interface FileToRead {
  path: string;
  sha: string;
}

export type ReadEvent = { path: string } & ({ document: Stored } | { problem: string } | { done: true });

export async function sha256Of(path: string): Promise<string> {
  const hash = createHash("sha256");
  for await (const part of createReadStream(path)) hash.update(part);
  return hash.digest("hex");
}

export function ocrLanguageOf(given: unknown): string | undefined {
  if (given === undefined || /^\w+(\+\w+)*$/.test(String(given))) return given as string | undefined;
  throw new InputError(`--ocr-language must be as Tesseract names it, such as deu or eng+fra (it is ${given}).`);
}

/** Reads files under a cap on memory and time. One that breaks its reader is reported, and the rest go on in a new one. */
export async function* readFiles(files: readonly FileToRead[], ocrLanguage = "eng"): AsyncGenerator<ReadEvent> {
  const script = createRequire(import.meta.url).resolve("#dist/lib/documents/reading-process.js");
  const left = [...files];
  while (left.length > 0) {
    const { PATH, TESSDATA_PREFIX, SYSTEMROOT, SMART_BATCHING_PDF_PASSWORD } = process.env;
    // Detached, so that Ctrl-C is not taken for a bad file. It ends with its parent.
    const child = spawn(process.execPath, [script, ocrLanguage], {
      stdio: ["pipe", "ignore", "pipe", "pipe"],
      env: { PATH, TESSDATA_PREFIX, SYSTEMROOT, SMART_BATCHING_PDF_PASSWORD, TZ: "UTC" },
      detached: true,
    });
    const closed = once(child, "close");
    let said = "";
    child.stderr?.on("data", (text) => {
      said = (said + text).slice(-4000);
    });
    child.stdin?.on("error", () => {}).end(JSON.stringify(left));
    try {
      for await (const line of lines(child.stdio[3] as Readable, { unfinished: false })) {
        const event: ReadEvent = JSON.parse(line);
        if ("done" in event) left.shift();
        yield event;
      }
    } finally {
      child.kill("SIGKILL");
      await closed;
    }
    const path = left.shift()?.path;
    if (path === undefined) return;
    const cause = limitPassed(said, READING_LIMITS) ?? "crashed the reader";
    yield* [
      { path, problem: `Reading it ${cause}. Split it, or save it again.` },
      { path, done: true },
    ];
  }
}
