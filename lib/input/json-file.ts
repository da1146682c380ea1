import { InputError, messageOf } from "../basics/errors.js";
import { nestingOf, unwrapped } from "./structured.js";
import { decodeText, readBytes } from "./text.js";

const MAX_BYTES = 2 ** 20;
const MAX_DEPTH = 64;
const STRING = /"(?:[^"\\\n]|\\.)*"/.source;

/** Reads a small JSON file with its types, as an editor or a chat may have left it: with comments, or trailing commas. */
export function readJsonFile(path: string, what: string): unknown {
  const { text, guessed } = decodeText(readBytes(path, { maxBytes: MAX_BYTES, what }), path);
  const fail = (cause: string): never => {
    throw new InputError(`The ${what} ${path} cannot be read: ${cause}`);
  };
  if (guessed) fail("it is not Unicode. Save it as UTF-8.");
  if (nestingOf(text) > MAX_DEPTH) fail(`it is nested more than ${MAX_DEPTH} deep.`);
  const plain = blanked(blanked(unwrapped(text), /\/\/.*|\/\*[\s\S]*?\*\/|[\u00A0\u200B]/), /,(?=\s*[\]}])/);
  try {
    return JSON.parse(plain);
  } catch (error) {
    const position = /at position (\d+)/.exec(messageOf(error))?.[1];
    const line = position && ` at line ${plain.slice(0, Number(position)).split("\n").length}`;
    return fail(`it is not JSON${line ?? ""}. Check its commas and brackets, and that its quotes are straight.`);
  }
}

/** Only outside strings. Line numbers stay as they are. */
function blanked(text: string, pattern: RegExp): string {
  const either = new RegExp(`${STRING}|${pattern.source}`, "g");
  return text.replace(either, (found) => (found.startsWith('"') ? found : found.replace(/[^\n]/g, " ")));
}
