// The one place where users' bytes become text.
import { closeSync, openSync, readSync } from "node:fs";
import { codeOf, InputError } from "../basics/errors.js";

export const DEFAULT_MAX_BYTES = 64 * 2 ** 20;

export interface ReadOptions {
  maxBytes?: number;
  /** What the file is to the user, such as "universe". */
  what?: string;
}

const CAUSES: Record<string, string> = {
  ENOENT: "it does not exist",
  EISDIR: "it is a folder",
  EACCES: "permission is denied",
};

/** Reads a file or a pipe, and stops as soon as it is too large. */
export function readBytes(path: string, { maxBytes = DEFAULT_MAX_BYTES, what = "file" }: ReadOptions = {}): Buffer {
  const parts: Buffer[] = [];
  let [fd, size] = [-1, 0];
  try {
    fd = openSync(path, "r");
    for (let read = 1; read > 0 && size <= maxBytes; size += read) {
      const part = Buffer.allocUnsafe(2 ** 16);
      read = readSync(fd, part);
      parts.push(part.subarray(0, read));
    }
  } catch (error) {
    throw new InputError(
      `Cannot read the ${what} ${path}: ${CAUSES[codeOf(error) ?? ""] ?? codeOf(error)}. Check the path.`,
    );
  } finally {
    if (fd >= 0) closeSync(fd);
  }
  if (size > maxBytes)
    throw new InputError(
      `${path} is over ${maxBytes / 2 ** 20} MB, the limit for a ${what}. Check the path, or split it.`,
    );
  return Buffer.concat(parts, size);
}

export const readTextFile = (path: string, options?: ReadOptions): string =>
  decodeText(readBytes(path, options), path).text;

export interface Decoded {
  /** Without a byte-order mark, and with `\n` for every line end. */
  text: string;
  /** Set where the bytes are not Unicode, and an encoding had to be assumed. */
  guessed: boolean;
}

/** `declared` is an encoding that the content names for itself, which counts unless the bytes are Unicode. */
export function decodeText(bytes: Uint8Array, name: string, declared?: string): Decoded {
  const marked = markedEncoding(bytes);
  // A file that was saved again keeps its old declaration, and legacy text is hardly ever valid UTF-8.
  const unicode = marked ? decode(bytes, marked) : (decodeUtf8(bytes) ?? decodeDeclared(bytes, declared));
  const text = (unicode ?? decodeLegacy(bytes)).replace(/^\uFEFF+/, "").replace(/\r*\n|\r/g, "\n");
  // Old tools end a file with Ctrl-Z or pad it with NULs.
  let end = text.length;
  while (end > 0 && "\0\x1a".includes(text.charAt(end - 1))) end--;
  if (text.lastIndexOf("\0", end - 1) >= 0 && end > 0)
    throw new InputError(`${name} is not a text file. Save it as UTF-8 text.`);
  return { text: text.slice(0, end), guessed: unicode === undefined };
}

function markedEncoding(bytes: Uint8Array): string | undefined {
  const start = Buffer.from(bytes.subarray(0, 4)).toString("hex");
  const marks = { fffe0000: "utf-32le", "0000feff": "utf-32be", fffe: "utf-16le", feff: "utf-16be", efbbbf: "utf-8" };
  const marked = Object.entries(marks).find(([mark]) => start.startsWith(mark))?.[1];
  if (marked) return marked;
  // Without a mark, UTF-16 shows in the empty high bytes of Latin letters.
  const sample = bytes.subarray(0, 2000);
  const zeros = (parity: number): number => sample.filter((byte, index) => byte === 0 && index % 2 === parity).length;
  const [even, odd] = [zeros(0), zeros(1)];
  if (Math.max(even, odd) <= sample.length / 4 || Math.min(even, odd) > sample.length / 50) return undefined;
  return odd > even ? "utf-16le" : "utf-16be";
}

function decodeUtf8(bytes: Uint8Array): string | undefined {
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return undefined;
  }
}

/** A few stray bytes, as from pasting, must not garble all the rest of a UTF-8 file. */
function decodeLegacy(bytes: Uint8Array): string {
  const lenient = new TextDecoder().decode(bytes);
  const [stray = 0, sound = 0] = [/\uFFFD/g, /[^\p{ASCII}\uFFFD]/gu].map(
    (kind) => lenient.length - lenient.replace(kind, "").length,
  );
  return sound >= stray ? lenient : decode(bytes, "windows-1252");
}

function decodeDeclared(bytes: Uint8Array, declared = "utf-8"): string | undefined {
  try {
    return /^utf/i.test(declared) ? undefined : decode(bytes, declared);
  } catch {
    return undefined;
  }
}

function decode(bytes: Uint8Array, encoding: string): string {
  if (!encoding.startsWith("utf-32")) {
    // Some releases of Node take Windows-1252 for Latin-1, unless they are decoding a stream.
    const decoder = new TextDecoder(encoding);
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  }
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  return Array.from({ length: bytes.length >> 2 }, (_, index) =>
    String.fromCodePoint(Math.min(view.getUint32(4 * index, encoding === "utf-32le"), 0x10ffff)),
  ).join("");
}

export function warningOnGuess(text: string): string {
  const doubtful = /[^\s\p{ASCII}]+/u.exec(text)?.[0].slice(0, 20);
  return `It is not Unicode, so its encoding was guessed. If "${doubtful}" is wrong, save it as UTF-8.`;
}
