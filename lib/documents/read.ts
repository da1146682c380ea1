import { type ChildProcess, spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { createReadStream } from "node:fs";
import { createRequire } from "node:module";
import type { Readable } from "node:stream";
import { InputError, messageOf } from "../basics/errors.js";
import { lines } from "../basics/lines.js";
import { limitPassed } from "../system/watchdog.js";
import type { GrammarFiles } from "./code/grammars.js";
import type { Problem } from "./document.js";
import { READING_LIMITS } from "./limits.js";
import { readerModules } from "./own-readers.js";
import type { Stored } from "./stored.js";

export interface FileToRead {
  path: string;
  sha: string;
}

export type ReadEvent = { path: string } & ({ document: Stored } | { problem: string } | { done: true });

/** A line of the reading process's input. */
export interface ReadRequest {
  files: readonly FileToRead[];
  ocrLanguage: string;
  readers: string[];
}

/** A grammar that could not be fetched is not tried again for each file. */
const GRAMMAR_REMEMBERED_MS = 300_000;
const grammars = new Map<string, Promise<GrammarFiles | Problem>>();

export async function sha256Of(path: string): Promise<string> {
  const hash = createHash("sha256");
  for await (const part of createReadStream(path)) hash.update(part);
  return hash.digest("hex");
}

export const OCR_LANGUAGE = /^\w+(\+\w+)*$/;

export function ocrLanguageOf(given: unknown): string | undefined {
  if (given === undefined || OCR_LANGUAGE.test(String(given))) return given as string | undefined;
  throw new InputError(`--ocr-language must be as Tesseract names it, such as deu or eng+fra (it is ${given}).`);
}

/** Reads files under a cap on memory and time. One that breaks its reader is reported, and the rest go on in a new one. */
export async function* readFiles(files: readonly FileToRead[], ocrLanguage?: string): AsyncGenerator<ReadEvent> {
  const reader = new IsolatedReader();
  try {
    yield* reader.read(files, ocrLanguage);
  } finally {
    await reader.close();
  }
}

interface Running {
  child: ChildProcess;
  events: AsyncGenerator<string>;
  closed: Promise<unknown>;
  /** The end of its standard error. */
  said: string;
}

/** Keeps its process from one list of files to the next, since starting one takes longer than most files. */
export class IsolatedReader {
  #running: Running | undefined;

  /** One list at a time. */
  async *read(files: readonly FileToRead[], ocrLanguage = "eng"): AsyncGenerator<ReadEvent> {
    const left = [...files];
    while (left.length > 0) {
      if (this.#running?.child.connected === false) await this.close();
      this.#running ??= start();
      const running = this.#running;
      const request: ReadRequest = { files: left, ocrLanguage, readers: readerModules() };
      running.child.stdin?.write(`${JSON.stringify(request)}\n`);
      try {
        for (let line = await running.events.next(); !line.done; line = await running.events.next()) {
          const event: ReadEvent = JSON.parse(line.value);
          if ("done" in event) left.shift();
          yield event;
          if (left.length === 0) return;
        }
      } finally {
        if (left.length > 0) await this.close();
      }
      const path = left.shift()?.path ?? "";
      const cause = limitPassed(running.said, READING_LIMITS) ?? "crashed the reader";
      yield { path, problem: `Reading it ${cause}. Split it, or save it again.` };
      yield { path, done: true };
    }
  }

  async close(): Promise<void> {
    const running = this.#running;
    this.#running = undefined;
    running?.child.kill("SIGKILL");
    running?.child.stdio[3]?.destroy();
    await running?.closed;
  }
}

function start(): Running {
  const script = createRequire(import.meta.url).resolve("#dist/lib/documents/reading-process.js");
  const { PATH, TESSDATA_PREFIX, SYSTEMROOT, SMART_BATCHING_PDF_PASSWORD } = process.env;
  // Detached, so that Ctrl-C is not taken for a bad file. It ends with its parent.
  const child = spawn(process.execPath, [script], {
    stdio: ["pipe", "ignore", "pipe", "pipe", "ipc"],
    env: { PATH, TESSDATA_PREFIX, SYSTEMROOT, SMART_BATCHING_PDF_PASSWORD, TZ: "UTC" },
    detached: true,
  });
  const events = lines(child.stdio[3] as Readable, { unfinished: false });
  const running = { child, events, closed: once(child, "close"), said: "" };
  child.stderr?.on("data", (text) => {
    running.said = (running.said + text).slice(-4000);
  });
  child.stdin?.on("error", () => {});
  // The reading process has none of the settings that fetching needs, so it asks.
  child.on("message", async (language) => child.send(await grammarFor(String(language)), () => {}));
  return running;
}

function grammarFor(language: string): Promise<GrammarFiles | Problem> {
  const known = grammars.get(language);
  if (known) return known;
  const fetching = import("./code/grammars.js")
    .then(({ fetchGrammar }) => fetchGrammar(language, () => {}, process.env))
    .catch((error: unknown) => ({ problem: messageOf(error) }))
    .finally(() => setTimeout(() => grammars.delete(language), GRAMMAR_REMEMBERED_MS).unref());
  grammars.set(language, fetching);
  return fetching;
}
