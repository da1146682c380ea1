// Reads a `.env` file. Node's own parser differs between releases, and drops a line that it cannot read without a word.
import { statSync } from "node:fs";
import { readTextFile } from "./text.js";

const START = /^\s*(?:export\s+|set\s+|\$env:)?([A-Za-z_]\w*)\s*[=:]\s*(.*)$/;
const QUOTED = /^(?:"([^"]*)"|'([^']*)'|[“‘]([^”’]*)[”’])/;
/** A value, such as a certificate, spans lines only if its quote ends a line. Else the quote was never closed. */
const QUOTED_LINES = /^(?:"([^"]*)"|'([^']*)')[^\S\n]*(?:#.*)?(?=\n|$)/;

export interface EnvLine {
  number: number;
  name: string;
  /** Nothing, if the line cannot be read. */
  value: string | undefined;
  /** In single quotes, where `${NAME}` is only text. */
  isLiteral: boolean;
}

/** Every line that begins with a name; none if there is no file. */
export function readEnvLines(path: string): EnvLine[] {
  // A folder of this name is a Python environment.
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return [];
  const lines = readTextFile(path, { maxBytes: 2 ** 20, what: "settings file" })
    .replace(/[\u200B-\u200D\uFEFF]/g, "")
    .split("\n");
  const found: EnvLine[] = [];
  for (let index = 0; index < lines.length; index++) {
    const line = lines[index]?.trim() ?? "";
    const [, name = /^(?:export\s+)?(\w*)/.exec(line)?.[1], rest] = START.exec(line) ?? [];
    if (!name) continue;
    const value = rest === undefined ? undefined : valueIn(rest, lines.slice(index + 1));
    found.push({ number: index + 1, name, value: value?.text, isLiteral: rest?.startsWith("'") ?? false });
    index += value?.furtherLines ?? 0;
  }
  return found;
}

function valueIn(rest: string, linesAfter: string[]): { text: string; furtherLines: number } | undefined {
  if (!/^["'“‘]/.test(rest)) return { text: rest.replace(/(^|\s)#.*/, "").trim(), furtherLines: 0 };
  const match = QUOTED.exec(rest) ?? QUOTED_LINES.exec([rest, ...linesAfter].join("\n"));
  if (!match) return undefined;
  const text = match[1] ?? match[2] ?? match[3] ?? "";
  // Elsewhere `\n` is more likely part of a path, as in C:\new.
  const isCertificate = text.includes("-----BEGIN");
  return { text: isCertificate ? text.replaceAll("\\n", "\n") : text, furtherLines: text.split("\n").length - 1 };
}
