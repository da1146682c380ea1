// Any table that a user may bring, as rows of text.

import { gunzipSync } from "node:zlib";
import { codeOf, InputError, messageOf } from "../basics/errors.js";
import { type Row, readDelimited, separatorOf } from "./delimited.js";
import { readParquet } from "./parquet.js";
import { MAX_DEPTH, nestingOf, unwrapped } from "./structured.js";
import { DEFAULT_MAX_BYTES, decodeText, readBytes } from "./text.js";
import type { Sheet } from "./xlsx.js";

const MAX_COLUMNS = 1000;

/** Trims a cell, and removes what keeps a spreadsheet from taking it for a number or formula. */
export function cleanCell(cell: string): string {
  const text = cell.replace(/[\u200B-\u200F\u2060\uFEFF]/g, "").trim();
  return (
    (/^=?["“](.*)["”]$/.exec(text) ?? /^['‘](\w+)['’]?$/.exec(text) ?? /^'([=+\-@].*)$/.exec(text))?.[1]?.trim() ?? text
  );
}

/** A workbook's sheets, or the one table of any other file. Blank rows are left out. `guessed` is as in `decodeText`. */
export async function readTable(
  path: string,
  what: string,
): Promise<{ sheets: Sheet[]; guessed: boolean; separator: string }> {
  const bytes = unzipped(readBytes(path, { what }), path);
  const { sheets, guessed = false, separator = "" } = await sheetsIn(bytes, path);
  return { sheets: sheets.map(({ name, rows }) => ({ name, rows: tidyRows(rows) })), guessed, separator };
}

export const isGzip = (bytes: Buffer): boolean => bytes.toString("hex", 0, 2) === "1f8b";
export const isParquet = (bytes: Buffer): boolean => bytes.toString("latin1", 0, 4) === "PAR1";

function unzipped(bytes: Buffer, path: string): Buffer {
  try {
    return isGzip(bytes) ? gunzipSync(bytes, { maxOutputLength: DEFAULT_MAX_BYTES }) : bytes;
  } catch (error) {
    const isLarge = codeOf(error) === "ERR_BUFFER_TOO_LARGE";
    throw new InputError(
      isLarge
        ? `${path} unpacks to over ${DEFAULT_MAX_BYTES / 2 ** 20} MB. Split it.`
        : `${path} is damaged. Download it again.`,
    );
  }
}

async function sheetsIn(
  bytes: Buffer,
  path: string,
): Promise<{ sheets: Sheet[]; guessed?: boolean; separator?: string }> {
  const signature = bytes.toString("hex", 0, 4);
  if (signature === "d0cf11e0")
    throw new InputError(`${path} is an old or password-protected workbook. Save it as xlsx or CSV.`);
  if (signature === "504b0304") return { sheets: (await import("./xlsx.js")).readWorkbook(bytes, path) };
  if (isParquet(bytes)) return { sheets: [{ name: "", rows: await readParquet(path) }] };
  const { text, guessed } = decodeText(bytes, path);
  if (/^\s*<(\?xml|!doctype|html|table|(ss:)?workbook)/i.test(text))
    throw new InputError(
      `${path} is a web page or XML, whatever its name. Open it in a spreadsheet, and save it as xlsx or CSV.`,
    );
  const content = unwrapped(text);
  if (/^\s*[[{]/.test(content)) return { sheets: [{ name: "", rows: readJson(content, path) }], guessed };
  const separator = separatorOf(content);
  return { sheets: [{ name: "", rows: readDelimited(content, path, separator) }], guessed, separator };
}

export const tidyRows = (rows: Row[]): Row[] =>
  rows.map(({ line, cells }) => ({ line, cells: cells.map(cleanCell) })).filter(({ cells }) => cells.some(Boolean));

const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

function readJson(text: string, name: string): Row[] {
  if (nestingOf(text) > MAX_DEPTH)
    throw new InputError(`${name} is nested more than ${MAX_DEPTH} deep. Give a list of ids or of objects.`);
  // Numbers are quoted first, so that `954E30` keeps its spelling.
  const quoted = text.replace(/"(?:[^"\\\n]|\\.)*"|-?\d[\w.+-]*/g, (token) =>
    token.startsWith('"') ? token : `"${token}"`,
  );
  const items = listIn(parseJsonOrLines(quoted, name), name);
  const show = (value: unknown): string => (typeof value === "string" ? value : "");
  if (!items.some(isRecord)) return items.map((item, index) => ({ line: index + 1, cells: [item].flat().map(show) }));
  const keys = [...new Set(items.flatMap((item) => (isRecord(item) ? Object.keys(item) : [])))];
  if (keys.length > MAX_COLUMNS)
    throw new InputError(`${name} has over ${MAX_COLUMNS} different keys. Give a list of ids or of objects.`);
  const rows = items.map((item, index) => ({
    line: index + 1,
    cells: isRecord(item) ? keys.map((key) => show(item[key])) : [show(item)],
  }));
  return [{ line: 0, cells: keys }, ...rows];
}

function parseJsonOrLines(text: string, name: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    try {
      return text.split("\n").flatMap((line) => (line.trim() ? [JSON.parse(line)] : []));
    } catch {
      throw new InputError(
        `${name} starts like JSON, but is not valid (${messageOf(error).replace(/ at position.*/, "")}). Correct it, or give one id a line.`,
      );
    }
  }
}

function listIn(value: unknown, name: string): unknown[] {
  if (!isRecord(value)) return [value].flat();
  const lists = Object.entries(value).filter(([, item]) => Array.isArray(item));
  // What `universe --json` prints.
  const [only] = lists.length > 1 ? lists.filter(([key]) => key === "ids") : lists;
  if (only) return only[1] as unknown[];
  if (lists.length > 1)
    throw new InputError(
      `${name} holds several lists (${lists.map(([key]) => key).join(", ")}). Keep only the companies.`,
    );
  // One record, or a map between ids and names.
  return Object.keys(value).some((key) => /id$/i.test(key)) ? [value] : Object.entries(value);
}
