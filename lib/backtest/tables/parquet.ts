// Parquet files as one table, with their dates as pandas and Arrow meant them.
import { resolve } from "node:path";
import { InputError } from "../../basics/errors.js";
import { groupBy } from "../../basics/lists.js";
import { isZone } from "../../input/values.js";
import { type Engine, exactPath, literal } from "../../lake/sql/engine.js";
import { zonesInSchema } from "./arrow-schema.js";
import type { Layout } from "./layout.js";

/** pandas keeps a period as its number since 1970. It counts by its last day. */
const PERIODS: Record<string, (number: string) => string> = {
  D: (number) => `DATE '1970-01-01' + ${number}::INTEGER`,
  B: (number) => `DATE '1969-12-29' + (floor((${number} + 3) / 5) * 2 + ${number} + 3)::INTEGER`,
  M: (number) => `last_day(DATE '1970-01-01' + to_months(${number}::INTEGER))`,
};

/** What Arrow and pandas have noted in a file. */
interface Notes {
  path: string;
  zone: string | undefined;
  /** Arrow's schema is there, but damaged or of a kind that we cannot read. */
  isZoneLost: boolean;
  pandas: string;
}

/** A table for each time zone, since files from several markets each have their own. */
export async function layoutsOfParquet(engine: Engine, paths: readonly string[], isFolder: boolean): Promise<Layout[]> {
  const layouts: Layout[] = [];
  for (const alike of groupBy(await notesOf(engine, paths), ({ zone }) => zone ?? "").values())
    layouts.push(await layoutOf(engine, alike, isFolder));
  return layouts;
}

/** In a folder, names such as `ticker=AAPL` give columns too. */
async function layoutOf(engine: Engine, notes: [Notes, ...Notes[]], isFolder: boolean): Promise<Layout> {
  const paths = notes.map(({ path }) => path);
  const isPartitioned = isFolder && paths.every((path) => /[\\/][^\\/=]+=[^\\/]*[\\/]/.test(path));
  const options = `hive_partitioning = ${isPartitioned}, union_by_name = ${isFolder}${isPartitioned ? ", hive_types_autocast = false" : ""}`;
  const files = `read_parquet([${paths.map((path) => literal(exactPath(path)))}], ${options})`;
  const columns = await engine.rows<{ column_name: string; column_type: string }>(`DESCRIBE FROM ${files}`);
  const headings = columns.map(({ column_name }) => column_name);
  const { zone, pandas } = notes[0];
  if (columns.some(({ column_type }) => column_type.endsWith("TIME ZONE"))) requireZones(notes);
  const cells = columns.map(({ column_name: name, column_type: type }, column) => {
    const frequency = periodOf(pandas, name);
    if (frequency) return dayOfPeriod(frequency, `c${column}`, paths[0] ?? "");
    return type.endsWith("TIME ZONE") && zone ? inZone(zone, `c${column}`) : `c${column}`;
  });
  const numbered = `(SELECT *, file_index FROM ${files}) AS given(${columns.map((_, column) => `c${column}`)}, origin)`;
  return {
    source: `(SELECT ${cells.map((cell, column) => `${cell} AS c${column}`)}, origin FROM ${numbered})`,
    origins: paths.map((path) => ({ path })),
    headings,
    headerRows: [headings],
    sample: [],
    isText: columns.map(({ column_type }) => column_type === "VARCHAR"),
    separator: "",
  };
}

async function notesOf(engine: Engine, paths: readonly string[]): Promise<Notes[]> {
  const found = await engine.rows<{ file: string; key: string; value: string | null }>(
    `SELECT file_name AS file, TRY(decode(key)) AS key, TRY(decode(value)) AS value
    FROM parquet_kv_metadata([${paths.map((path) => literal(exactPath(path)))}])`,
  );
  const byFile = groupBy(found, ({ file }) => resolve(file));
  return paths.map((path) => {
    const noted = (wanted: string): string => byFile.get(resolve(path))?.find(({ key }) => key === wanted)?.value ?? "";
    return { path, pandas: noted("pandas"), ...zoneIn(noted("ARROW:schema")) };
  });
}

/** Parquet keeps times in UTC, where Tokyo's midnight is the day before. Arrow notes the zone in its schema. */
function zoneIn(schema: string): Pick<Notes, "zone" | "isZoneLost"> {
  try {
    const noted = schema ? zonesInSchema(schema) : [];
    const zone = noted.find((name) => OFFSET.test(name) || (name !== "UTC" && isKnownZone(name)));
    return { zone, isZoneLost: false };
  } catch {
    return { zone: undefined, isZoneLost: true };
  }
}

/** Taking such a file's times as UTC could move every price by a day. */
function requireZones(notes: readonly Notes[]): void {
  const lost = notes.find(({ isZoneLost }) => isZoneLost);
  if (!lost) return;
  throw new InputError(`The time zone of ${lost.path} cannot be read. Save it with plain dates in place of times.`);
}

const OFFSET = /^([+-])(\d\d):(\d\d)$/;

/** Asking is slow, and thousands of files have the same few strings. */
const zones = new Map<string, boolean>();

function isKnownZone(text: string): boolean {
  if (!zones.has(text)) zones.set(text, isZone(text));
  return zones.get(text) === true;
}

function inZone(zone: string, column: string): string {
  const [, sign, hours, minutes] = OFFSET.exec(zone) ?? [];
  if (!sign) return `timezone(${literal(zone)}, ${column})`;
  return `(${column}::TIMESTAMP ${sign} to_minutes(${60 * Number(hours) + Number(minutes)}))`;
}

function periodOf(pandas: string, column: string): string | undefined {
  const entries = pandas.matchAll(/"field_name": ?("(?:[^"\\]|\\.)*")[^{}]*?"numpy_type": ?"period\[([^\]]+)\]"/g);
  return [...entries].find(([, name = '""']) => JSON.parse(name) === column)?.[2];
}

function dayOfPeriod(frequency: string, column: string, path: string): string {
  const convert = Object.hasOwn(PERIODS, frequency) ? PERIODS[frequency] : undefined;
  if (convert) return convert(column);
  throw new InputError(
    `${path} has pandas periods of ${frequency}, not dates. Convert them with to_timestamp(how="end").`,
  );
}
