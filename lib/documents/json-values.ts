// The JSON values in a file: one, a list, or one a line, perhaps gzipped. Lines are streamed.
import { pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { messageOf } from "../basics/errors.js";
import { nestingOf } from "../input/structured.js";
import { decodeText, warningOnGuess } from "../input/text.js";
import type { Source } from "./document.js";
import { MAX_COMPRESSION, MAX_FILE_BYTES, MAX_NESTING, tooLarge } from "./limits.js";

/** `place` is empty for a file's only value. */
export type Value = { place: string } & ({ value: unknown } | { error: string });

function parse(text: string, place: string): Value {
  try {
    if (text.length > 2 * MAX_NESTING && nestingOf(text) > MAX_NESTING)
      return { place, error: `nested more than ${MAX_NESTING} deep` };
    return { place, value: JSON.parse(text) };
  } catch (error) {
    return { place, error: `not JSON (${messageOf(error).replace(/\s+/g, " ").slice(0, 100)})` };
  }
}

/** `warn` is told if the encoding had to be guessed. */
export async function* jsonValues(source: Source, warn?: (warning: string) => void): AsyncGenerator<Value> {
  const held: string[] = [];
  let [number, size] = [0, 0];
  let lined = /\.(jsonl|ndjson)(\.gz)?$/i.test(source.name);
  for await (const line of linesOf(source, warn)) {
    number++;
    if (!line.trim()) continue;
    // A first line that is a whole object, with more after it, makes it JSON Lines whatever its name.
    if (!lined && held.length === 1 && "value" in parse(held[0] ?? "", "")) {
      lined = true;
      yield parse(held.pop() ?? "", "line 1");
    }
    if (lined) yield parse(line, `line ${number}`);
    else {
      held.push(line);
      size += line.length;
      if (size > MAX_FILE_BYTES) throw tooLarge("As one JSON value, it", MAX_FILE_BYTES);
    }
  }
  if (lined) return;
  const whole = parse(held.join("\n"), "");
  if ("value" in whole && Array.isArray(whole.value))
    yield* whole.value.map((value, index) => ({ place: `item ${index + 1}`, value }));
  else yield whole;
}

async function* linesOf(source: Source, warn?: (warning: string) => void): AsyncGenerator<string> {
  let [packed, unpacked, pending] = [0, 0, 0];
  const raw = Readable.from(source.stream()).map((part: Uint8Array) => {
    packed += part.length;
    return part;
  });
  const bytes = /\.gz$/i.test(source.name) ? pipeline(raw, createGunzip(), () => {}) : raw;
  let parts: Buffer[] = [];
  let wide: boolean | undefined;
  const take = (): string => {
    const { text, guessed } = decodeText(Buffer.concat(parts), "It");
    if (guessed) warn?.(warningOnGuess(text));
    [parts, pending] = [[], 0];
    return text;
  };
  for await (const part of bytes as AsyncIterable<Buffer>) {
    unpacked += part.length;
    if (unpacked > 2 ** 24 + MAX_COMPRESSION * packed)
      throw new Error(`It unpacks to over ${MAX_COMPRESSION} times its size. Unpack it first, if it is real.`);
    // In UTF-16 a byte 10 need not end a line, so such a file is decoded whole.
    wide ??= part.subarray(0, 4).includes(0);
    let from = 0;
    for (let end = wide ? -1 : part.indexOf(10); end >= 0; end = part.indexOf(10, from)) {
      parts.push(part.subarray(from, end));
      from = end + 1;
      yield* take().trimEnd().split("\n");
    }
    parts.push(part.subarray(from));
    pending += part.length - from;
    if (pending > MAX_FILE_BYTES) throw tooLarge("One of its lines", MAX_FILE_BYTES);
  }
  yield* take().split("\n");
}
