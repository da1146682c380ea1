// Days as people and spreadsheets write them. A column is read as a whole, since one date can settle the order of all.
import { InputError } from "../basics/errors.js";

export type DateOrder = "dmy" | "mdy";

const MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split(" ");
const CLOCK = /(?:T|,? +)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[AP]M)? ?(?:Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?$/i;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +/i;
const SPREADSHEET_EPOCH = Date.UTC(1899, 11, 30);

function dayOf(year: string, month: string | number, day: string): string | undefined {
  if (year.length !== 2 && year.length !== 4) return undefined;
  const full = year.length === 4 ? year : `${Number(year) < 50 ? 20 : 19}${year}`;
  const date = `${full}-${String(month).padStart(2, "0")}-${day.padStart(2, "0")}`;
  return full >= "1800" && full < "2200" && new Date(date).toJSON()?.startsWith(date) ? date : undefined;
}

/** What a text means with the day first, and with the month first. A time of day is ignored. */
function readingsOf(cell: string): Record<DateOrder, string | undefined> {
  const both = (date: string | undefined) => ({ dmy: date, mdy: date });
  const text = cell.normalize("NFKC").trim().replace(CLOCK, "").replace(WEEKDAY, "");
  if (/^[1-6]\d{4}(\.\d+)?$/.test(text))
    return both(new Date(SPREADSHEET_EPOCH + Number(text) * 86_400_000).toJSON().slice(0, 10));
  // Milliseconds since 1970, as pandas writes dates in JSON.
  if (/^\d{12,13}$/.test(text) && text.endsWith("00000")) return both(new Date(Number(text)).toJSON().slice(0, 10));
  const parts =
    /^(\d{4})(\d\d)(\d\d)(?:\.0)?$/.exec(text)?.slice(1) ??
    text.replace(/(?<=\d)(st|nd|rd|th)\b/i, "").match(/\d+|[a-z]+/gi) ??
    [];
  const [a = "", b = "", c = ""] = parts;
  if (parts.length !== 3) return both(undefined);
  const named = (part: string): number => MONTHS.indexOf(part.slice(0, 3).toLowerCase()) + 1;
  if (/^\d{4}$/.test(a)) return both(dayOf(a, named(b) || b, c));
  if (named(a) || named(b)) return both(named(a) ? dayOf(c, named(a), b) : dayOf(c, named(b), a));
  return { dmy: dayOf(c, b, a), mdy: dayOf(c, a, b) };
}

export const isDate = (cell: string): boolean => Object.values(readingsOf(cell)).some(Boolean);

/** Each cell as `YYYY-MM-DD`. */
export function readDates(cells: readonly string[], name: string, given?: DateOrder): string[] {
  const readings = cells.map((cell) => ({ cell, ...readingsOf(cell) }));
  const unreadable = readings.find((reading) => !(given ? reading[given] : (reading.dmy ?? reading.mdy)));
  if (unreadable) {
    throw new InputError(
      `${name} has ${JSON.stringify(unreadable.cell.slice(0, 40))} where a date${given ? ` in the order ${given}` : ""} should be. Write it as YYYY-MM-DD, or remove its row.`,
    );
  }
  const [dayFirst, monthFirst] = [readings.find(({ mdy }) => !mdy), readings.find(({ dmy }) => !dmy)];
  if (dayFirst && monthFirst) {
    throw new InputError(
      `${name} has dates with the day first (${dayFirst.cell}) and with the month first (${monthFirst.cell}). Write them all as YYYY-MM-DD.`,
    );
  }
  const order = given ?? (dayFirst ? "dmy" : monthFirst && "mdy");
  const doubtful = readings.find(({ dmy, mdy }) => dmy !== mdy);
  if (!order && doubtful) {
    throw new InputError(
      `The dates in ${name} could be day-first or month-first: ${doubtful.cell} is ${doubtful.dmy} or ${doubtful.mdy}. Say which with --date-order dmy or mdy.`,
    );
  }
  return readings.map((reading) => reading[order ?? "dmy"] as string);
}
