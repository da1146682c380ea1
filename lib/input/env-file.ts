import { statSync } from "node:fs";
import { InputError } from "./errors.js";
import { readTextFile } from "./text.js";

const ASSIGNMENT =
  /^\s*(?:export\s+|set\s+|\$env:)?([A-Za-z_]\w*)\s*[=:][^\S\n]*(?:"([^"]*)"|'([^']*)'|[“‘]([^”’\n]*)[”’]|([^\n]*))/;
const OURS = /^(BIGDATA|TEMPORAL|SMART_BATCHING)_/i;

/**
 * Our variables in a `.env` file; none if there is no file. Node's own parser differs between releases, and drops a
 * line that it cannot read without a word. Messages never show a value.
 */
export function readEnvFile(path: string): Record<string, string> {
  // A folder of this name is a Python environment.
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return {};
  const lines = readTextFile(path, { maxBytes: 2 ** 20, what: "settings file" })
    .replace(/[\u200B-\u200D\uFEFF]/g, "")
    .split("\n");
  const variables: Record<string, string> = {};
  for (let index = 0; index < lines.length; index++) {
    const line = lines[index]?.trim() ?? "";
    // A quoted value, such as a certificate, can span lines.
    const match =
      line === "" ? null : ASSIGNMENT.exec(/=\s*["'][^"']*$/.test(line) ? lines.slice(index).join("\n") : line);
    const [whole = "", name = line, double, single, curly, bare] = match ?? [];
    if (OURS.test(name) && (!match || /^["'“‘]/.test(bare ?? ""))) {
      throw new InputError(`Line ${index + 1} of ${path} cannot be read. Write it as NAME=value, and close any quote.`);
    }
    index += whole.split("\n").length - 1;
    if (!OURS.test(name)) continue;
    variables[name.toUpperCase()] =
      double?.replaceAll("\\n", "\n") ?? single ?? curly ?? bare?.replace(/(^|\s)#.*/, "").trim() ?? "";
  }
  return variables;
}
