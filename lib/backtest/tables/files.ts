// The tables in a file, a folder or a glob.
import { closeSync, existsSync, openSync, readSync, statSync } from "node:fs";
import { relative } from "node:path";
import { constants, gunzipSync } from "node:zlib";
import { InputError } from "../../basics/errors.js";
import { findFiles } from "../../documents/find.js";
import { isDate } from "../../input/dates.js";
import { type Row, readDelimited, separatorOf } from "../../input/delimited.js";
import { isGzip, isParquet, readTable, tidyRows } from "../../input/table.js";
import { decodeText } from "../../input/text.js";
import { literal } from "../../lake/sql/engine.js";
import type { Workspace } from "../workspace.js";
import { headerOf, namesDate } from "./headings.js";
import { type Layout, layoutOfCsv, layoutOfRows, type Origin } from "./layout.js";
import { layoutsOfParquet } from "./parquet.js";

/** Past either of these, only a file's start goes through the table reader, and DuckDB streams the rest as laid out there. */
const STREAMED_FROM_BYTES = 4 * 2 ** 20;
const STREAMED_FROM_FILES = 20;
/** Prices shrink to about a quarter. */
const GZIP_RATIO = 4;
const HEAD_BYTES = { large: 2 ** 20, small: 2048 };
const TABLE_ENDING = /\.(csv|tsv|txt|xlsx?|xlsm|parquet|parq|pq|jsonl?|gz)$|[\\/][^.\\/_][^.\\/]*$/i;

export interface Tables {
  layouts: Layout[];
  /** Those of several that are no table of dates. */
  unread: { origin: Origin; error: InputError }[];
}

export interface FindOptions {
  dateColumn?: string | undefined;
  /** Reads small files whole however many they are, which is slower and forgives notes under their tables. */
  isCareful?: boolean;
}

export async function tablesIn(workspace: Workspace, input: string, options: FindOptions): Promise<Tables> {
  const isOne = existsSync(input) ? !statSync(input).isDirectory() : !/[*?[{]/.test(input);
  const paths = isOne ? [input] : await tableFiles(input);
  const tables: Tables = { layouts: [], unread: [] };
  const parquet: string[] = [];
  const starts = new Map<string, Start>();
  for (const path of paths) {
    const size = sizeOf(path);
    const small = headOf(path, HEAD_BYTES.small);
    const isLarge = size * (small.isPacked ? GZIP_RATIO : 1) > STREAMED_FROM_BYTES;
    if (isParquet(small.bytes) && !small.isPacked) {
      parquet.push(path);
      continue;
    }
    const isStreamed = isLarge || (paths.length > STREAMED_FROM_FILES && !options.isCareful);
    const head = isLarge ? headOf(path, HEAD_BYTES.large) : small;
    const streamed = isStreamed ? streamedLayout(path, head, { ...options, isLarge }, starts) : undefined;
    if (streamed) tables.layouts.push(streamed);
    else await addWhole(workspace, tables, path, options);
  }
  if (parquet.length > 0) tables.layouts.push(...(await layoutsOfParquet(workspace.engine, parquet, !isOne)));
  const [first] = tables.unread;
  if (tables.layouts.length === 0 && first) throw first.error;
  return tables;
}

async function tableFiles(input: string): Promise<string[]> {
  const found = (await findFiles([input])).map(({ path }) => path).filter((path) => TABLE_ENDING.test(path));
  if (found.length === 0) throw new InputError(`${input} has no CSV, xlsx, JSON or Parquet file. Check the path.`);
  return found.map((path) => (relative(".", path).startsWith("..") ? path : `./${relative(".", path)}`));
}

/** A pipe can be read only once, so it has neither a size nor a head. */
function sizeOf(path: string): number {
  const stats = statSync(path, { throwIfNoEntry: false });
  return stats?.isFile() ? stats.size : 0;
}

interface Head {
  bytes: Buffer;
  isPacked: boolean;
}

function headOf(path: string, length: number): Head {
  // Whatever keeps this from working, the table reader words for the user.
  try {
    if (sizeOf(path) === 0) return { bytes: Buffer.alloc(0), isPacked: false };
    const fd = openSync(path, "r");
    const buffer = Buffer.alloc(length);
    const bytes = buffer.subarray(0, readSync(fd, buffer));
    closeSync(fd);
    if (!isGzip(bytes)) return { bytes, isPacked: false };
    const unpacked = gunzipSync(bytes.subarray(0, 2 ** 17), { finishFlush: constants.Z_SYNC_FLUSH });
    return { bytes: unpacked.subarray(0, length), isPacked: true };
  } catch {
    return { bytes: Buffer.alloc(0), isPacked: false };
  }
}

interface Start {
  rows: Row[];
  separator: string;
}

/** Nothing for a file that must be read whole. `starts` spares parsing thousands of files with the same first line. */
function streamedLayout(
  path: string,
  { bytes, isPacked }: Head,
  { dateColumn, isLarge }: FindOptions & { isLarge: boolean },
  starts: Map<string, Start>,
): Layout | undefined {
  const isPlain = bytes.includes("\n") && !bytes.includes(0) && !/^\W*[[{]|^PK/.test(bytes.toString("latin1", 0, 16));
  if (!isPlain) return undefined;
  try {
    const { text, guessed } = decodeText(bytes.subarray(0, bytes.lastIndexOf("\n")), path);
    const [firstLine = ""] = text.split("\n", 1);
    const start = starts.get(firstLine) ?? startOf(text, path);
    const { rows, separator } = start;
    const header = headerOf(rows, path, dateColumn);
    const body = rows.slice(header.end + 1);
    if (body.length === 0 && !isLarge) return undefined;
    if (rows[header.end]?.line === 1 && header.headings.some(namesDate)) starts.set(firstLine, start);
    const dialect = `delim = ${literal(separator)}, skip = ${rows[header.end]?.line}, encoding = '${guessed ? "latin-1" : "utf-8"}',
      compression = '${isPacked ? "gzip" : "none"}'`;
    return layoutOfCsv({ ...header, origin: { path }, separator, body }, path, dialect);
  } catch (error) {
    if (isLarge || !(error instanceof InputError)) throw error;
    return undefined;
  }
}

function startOf(text: string, path: string): Start {
  const separator = separatorOf(text);
  // The sample may end inside a quoted cell, so it ends where the quotes balance.
  const balanced = text.split('"').length % 2 ? text : text.slice(0, text.lastIndexOf('"'));
  return { separator, rows: tidyRows(readDelimited(balanced, path, separator)) };
}

async function addWhole(
  workspace: Workspace,
  tables: Tables,
  path: string,
  { dateColumn }: FindOptions,
): Promise<void> {
  const attempt = async (origin: Origin, read: () => unknown): Promise<void> => {
    try {
      await read();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      tables.unread.push({ origin, error });
    }
  };
  await attempt({ path }, async () => {
    const { sheets, separator } = await readTable(path, "table");
    const dated = sheets.filter(({ rows }) => rows.some(({ cells }) => cells.some(isDate)));
    for (const { name, rows } of dated.length > 0 ? dated : sheets.slice(0, 1)) {
      const origin = { path, sheet: name || undefined };
      await attempt(origin, () =>
        tables.layouts.push(layoutOfRows(workspace, rows, { origin, separator, dateColumn })),
      );
    }
  });
}
