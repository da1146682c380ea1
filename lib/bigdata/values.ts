// Reads a reply's numbers and times in any spelling that can mean only one thing.

/** Milliseconds since 1970. A time without a zone is UTC, whatever the host's zone. */
export function parseTimestamp(value: string): number {
  const iso = value.trim().replace(" ", "T");
  if (!/^\d{4}-\d\d-\d\d/.test(iso)) return Number.NaN;
  return Date.parse(/T.*(Z|[+-]\d\d:?\d\d)$/i.test(iso) || !iso.includes("T") ? iso : `${iso}Z`);
}

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

export function readNumber(value: unknown): number | null {
  const number = typeof value === "string" && DECIMAL.test(value.trim()) ? Number(value) : value;
  return typeof number === "number" && Number.isFinite(number) ? number : null;
}

export function readInteger(value: unknown): number | null {
  const number = readNumber(value);
  return number !== null && number === (number | 0) ? number : null;
}

/** The year first, with or without separators. */
const YEAR_FIRST = /^(\d{4})[-/.]?(\d\d)[-/.]?(\d\d)(?:[T ]?(\d\d):?(\d\d)(?::?(\d\d)(?:[.,](\d+))?)?)?$/i;
/** As in mail and HTTP. */
const MONTH_NAMED = /^(?:[a-z]{3}, )?\d\d? [a-z]{3} \d{4} \d\d:\d\d(?::\d\d)?$/i;
const ZONE = /(?<=:\d\d|T\d{6}|[.,]\d+) ?(?:Z|UTC|GMT|([+-]\d\d):?(\d\d)?)(?:\[[\w/]+\])?$/i;

/** Between these years, a count's size shows whether it is of seconds or of their thousandths, millionths or billionths. */
const EARLIEST_COUNTED = Date.UTC(1980, 0);
const LATEST_COUNTED = Date.UTC(2100, 0);

/** In ISO 8601. Nothing for a spelling that needs a guess, such as 02/01/2024 or a zone called CST. */
export function readTime(value: unknown): string | undefined {
  if (typeof value === "string" && !Number.isNaN(parseTimestamp(value))) return value;
  if (typeof value !== "string" && typeof value !== "number") return undefined;
  const time = countedTime(readNumber(value)) ?? writtenTime(String(value).trim());
  return Number.isNaN(time) ? undefined : new Date(time).toISOString();
}

function countedTime(count: number | null): number | undefined {
  if (count === null) return undefined;
  const readings = [count * 1000, count, count / 1000, count / 1_000_000];
  return readings.find((time) => time >= EARLIEST_COUNTED && time < LATEST_COUNTED);
}

function writtenTime(text: string): number {
  const [, zoneHours = "+00", zoneMinutes = "00"] = ZONE.exec(text) ?? [];
  const local = text.replace(ZONE, "");
  if (MONTH_NAMED.test(local)) return Date.parse(`${local} ${zoneHours}${zoneMinutes}`);
  const parts = YEAR_FIRST.exec(local);
  if (!parts) return Number.NaN;
  const [, year, month, day, hour = "00", minute = "00", second = "00", fraction = "0"] = parts;
  return Date.parse(`${year}-${month}-${day}T${hour}:${minute}:${second}.${fraction}${zoneHours}:${zoneMinutes}`);
}
