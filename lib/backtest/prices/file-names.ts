// The ticker in the name of a file or a sheet of one security's prices.
import { basename, dirname } from "node:path";
import type { Origin } from "../tables/layout.js";

const ENDINGS = /(\.(csv|tsv|txt|xls[xm]?|parquet|parq|pq|jsonl?|gz))+$/i;
const UNNAMED_SHEET = /^(sheet|tabelle|feuil|hoja) ?\d*$/i;
/** What vendors and people put around a ticker. Any other word may make it something else, as in `Dow Jones`. */
const FILLER =
  /^(historical|history|hist|data|daily|weekly|monthly|adj(usted)?|close|prices?|quotes?|stocks?|shares?|ohlcv?|eod|table|export|download|yahoo|part|equity|full|raw)+$/i;
/** Periods, dates, and the number of a second download. */
const TRAILING_FILLER = /^([dwm]|to|max|\(?\d.*)$/i;

const stemOf = (path: string): string => basename(path).replace(ENDINGS, "");

export const plainName = ({ path, sheet }: Origin): string =>
  sheet && !UNNAMED_SHEET.test(sheet) ? sheet : stemOf(path);

/** What the security may be called, the likeliest first. */
export function labelsOf({ path, sheet }: Origin): string[] {
  // A sheet named in capitals is a ticker, and must not fall back on the file's name.
  if (sheet && !saysNothing(sheet))
    return [...labelsIn(sheet), ...(/\p{Ll}/u.test(sheet) ? labelsIn(stemOf(path)) : [])];
  const own = labelsIn(stemOf(path));
  // `AAPL/prices.csv` and `ticker=AAPL/part-0.csv`, but a folder named `tech` is no ticker.
  const folder = basename(dirname(path)).replace(/^\w+=/, "");
  return saysNothing(stemOf(path)) && !/\p{Ll}/u.test(folder) ? [...own, folder] : own;
}

function saysNothing(name: string): boolean {
  const words = name.split(/[_ ,.-]+/);
  return (
    UNNAMED_SHEET.test(name) ||
    (/\p{Ll}|^(19|20)\d\d/u.test(name) && words.every((word) => FILLER.test(word) || /^\d/.test(word)))
  );
}

function labelsIn(name: string): string[] {
  const words = name.split(/[_ ,]+|-(?=\d{4}|\p{L}\p{Ll}{3})/u).filter(Boolean);
  // A filler in capitals that comes first is a ticker, such as DATA.
  const start = words.findIndex((word) => !FILLER.test(word) || word === word.toUpperCase());
  const [first, ...others] = start < 0 ? [] : words.slice(start);
  if (first === undefined) return [];
  const telling = [first, ...others.filter((word) => !FILLER.test(word) && !TRAILING_FILLER.test(word))];
  // Two words are a ticker and its class or market, as in `BRK_B` and `ba_uk`, or an exchange and a ticker.
  const joined = [" ", ".", ":"].map((mark) => telling.join(mark));
  const amongLowerCase = telling.filter((word) => !/^\p{Ll}{3,}$/u.test(word));
  const inBrackets = /\(([A-Z][A-Z0-9.-]*)\)/.exec(name)?.[1];
  const isCapitals = amongLowerCase.every((word) => word === word.toUpperCase());
  return [name, ...joined, isCapitals ? amongLowerCase.join(" ") : "", inBrackets ?? ""].filter(Boolean);
}
