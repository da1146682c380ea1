import { parseDocument } from "yaml";
import { InputError, messageOf } from "../basics/errors.js";
import { MAX_DEPTH, nestingOf, unwrapped } from "./structured.js";
import { decodeText, readBytes } from "./text.js";

const MAX_BYTES = 4 * 2 ** 20;

/** Reads YAML or JSON with every scalar as text, so that `013528`, `954E30` and `no` stay what they are. */
export function readDataFile(path: string, what: string): unknown {
  const { text, guessed } = decodeText(readBytes(path, { maxBytes: MAX_BYTES, what }), path);
  const fail = (cause: string): never => {
    throw new InputError(`The ${what} ${path} cannot be read: ${cause}`);
  };
  const lineWith = (pattern: RegExp): number => text.split("\n").findIndex((line) => pattern.test(line)) + 1;
  // A query text in a wrongly guessed code page would be a different question, paid for.
  if (guessed && lineWith(/^[^#]*\P{ASCII}/u))
    fail(`line ${lineWith(/^[^#]*\P{ASCII}/u)} is not Unicode. Save the file as UTF-8.`);
  const curly = lineWith(/(^\s*(-\s+)?|[:[{]\s*)[“‘„][^\n]*[”’“]\s*([,:\]}]|$)/);
  if (curly) fail(`line ${curly} has curly quotes, as word processors write them. Use straight ones.`);
  if (nestingOf(text) > MAX_DEPTH) fail(`it is nested more than ${MAX_DEPTH} deep.`);

  const spaced = unwrapped(text).replace(/(?<=^[ \u00A0]*|:)\u00A0|[\u200B\uFEFF]/gm, (odd) =>
    odd === "\u00A0" ? " " : "",
  );
  const document = parseDocument(spaced, { schema: "failsafe", customTags: ["null"], logLevel: "silent" });
  const [error] = document.errors;
  if (error) fail(`${error.message.split("\n")[0]?.replace(/:$/, "")}.`);
  try {
    return document.toJS();
  } catch (error) {
    return fail(`${messageOf(error)}.`);
  }
}
