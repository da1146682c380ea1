// Parquet files as one table, with their dates as pandas and Arrow meant them.
import { InputError } from "../../input/errors.js";
import { isZone } from "../../input/values.js";
import { type Engine, exactPath, literal } from "../../lake/engine.js";
import type { Layout } from "./layout.js";

/** pandas keeps a period as its number since 1970. It counts by its last day. */
const PERIODS: Record<string, (number: string) => string> = {
  D: (number) => `DATE '1970-01-01' + ${number}::INTEGER`,
  B: (number) => `DATE '1969-12-29' + (floor((${number} + 3) / 5) * 2 + ${number} + 3)::INTEGER`,
  M: (number) => `last_day(DATE '1970-01-01' + to_months(${number}::INTEGER))`,
};

/** In a folder, names such as `ticker=AAPL` give columns too. */
export async function layoutOfParquet(engine: Engine, paths: readonly string[], isFolder: boolean): Promise<Layout> {
  const isPartitioned = isFolder && paths.every((path) => /[\\/][^\\/=]+=[^\\/]*[\\/]/.test(path));
  const options = `hive_partitioning = ${isPartitioned}, union_by_name = ${isFolder}${isPartitioned ? ", hive_types_autocast = false" : ""}`;
  const files = `read_parquet([${paths.map((path) => literal(exactPath(path)))}], ${options})`;
  const columns = await engine.rows<{ column_name: string; column_type: string }>(`DESCRIBE FROM ${files}`);
  const headings = columns.map(({ column_name }) => column_name);
  const { arrow, pandas } = await notesOf(engine, paths[0] ?? "");
  const zone = zoneIn(arrow, headings);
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

async function notesOf(engine: Engine, path: string): Promise<{ arrow: string; pandas: string }> {
  const notes = await engine.rows<{ key: string; value: string | null }>(
    `SELECT TRY(decode(key)) AS key, TRY(decode(value)) AS value FROM parquet_kv_metadata(${literal(exactPath(path))})`,
  );
  const valueOfKey = (wanted: string): string => notes.find(({ key }) => key === wanted)?.value ?? "";
  return { arrow: Buffer.from(valueOfKey("ARROW:schema"), "base64").toString("latin1"), pandas: valueOfKey("pandas") };
}

/** Parquet keeps times in UTC, where Tokyo's midnight is the day before. Arrow notes the zone, as a counted string. */
function zoneIn(schema: string, headings: readonly string[]): string | undefined {
  const strings = [...schema.matchAll(/(?=([\s\S])\0\0\0([\w/+:-]{2,40})\0)/g)].flatMap(([, length, text = ""]) =>
    length?.charCodeAt(0) === text.length && !headings.includes(text) ? text : [],
  );
  return strings.find((text) => text !== "UTC" && (OFFSET.test(text) || isZone(text)));
}

const OFFSET = /^([+-])(\d\d):(\d\d)$/;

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
