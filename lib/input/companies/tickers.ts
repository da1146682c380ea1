// Tickers as vendors write them: `AAPL`, `NASDAQ:AAPL`, `AAPL UW Equity`, `AAPL.O`, `BRK/B`.
import { countryOf, micsOf, micsOfBloomberg, micsOfSuffix } from "./exchanges.js";

export interface Ticker {
  /** In upper case, with a dot before a share class. */
  symbol: string;
  /** Where the text says that it is listed. None if it does not say. */
  mics: string[];
}

const SYMBOL = /^[A-Z0-9&]{1,10}([./\- ][A-Z0-9]{1,4})?[./*]?$/i;

function symbolOf(text: string): string {
  // Reuters writes a share class in lower case.
  const withClass = text.replace(/^([A-Z]{2,})([a-z])$/, "$1.$2");
  return withClass
    .toUpperCase()
    .replace(/[./*]$/, "")
    .replace(/[-/ _]+/g, ".");
}

export function parseTicker(given: string): Ticker {
  const text = given
    .normalize("NFKC")
    .trim()
    .replace(/\s+/g, " ")
    .replace(/ equity$/i, "");
  const [, prefix, afterPrefix] = /^([^:]+): ?(.+)$/.exec(text) ?? [];
  if (prefix && afterPrefix && micsOf(prefix).length > 0)
    return { symbol: symbolOf(afterPrefix), mics: micsOf(prefix) };
  const [, symbol = "", mark, code = ""] = /^(.+)([ ._])([A-Za-z][A-Za-z0-9]{0,2})$/.exec(text) ?? [];
  const mics = mark === "." ? micsOfSuffix(code.toUpperCase()) : micsOfBloomberg(code.toUpperCase());
  return { symbol: symbolOf(mics.length > 0 ? symbol : text), mics };
}

/** Whether the text is a ticker that says where it is listed. */
export function isListing(text: string): boolean {
  const { symbol, mics } = parseTicker(text);
  // `Safran SA` is a name, and `row_no` a heading.
  const isWords = !text.includes(":") && /^\p{Lu}\p{Ll}{2}|_/u.test(text);
  return mics.length > 0 && SYMBOL.test(symbol) && !isWords;
}

export const looksLikeTicker = (text: string): boolean =>
  /^[A-Z]{1,5}([./\- ][A-Z]{1,2})?$/.test(text) || isListing(text);

/** Also true where either list is empty, since then nothing speaks against it. */
export function shareACountry(some: readonly string[], others: readonly string[]): boolean {
  if (some.length === 0 || others.length === 0) return true;
  return some.map(countryOf).some((country) => others.map(countryOf).includes(country));
}

export interface ListingHints {
  /** Where the row, or else the user, says that the ticker is listed. */
  mics: readonly string[];
  /** Whether it is the row that says so, and so means this very ticker. */
  isStated: boolean;
  name: string;
}

/** All that the service may know a ticker as. How it spells a share class is not documented. */
export function listingsOf(text: string, { mics: given, isStated, name }: ListingHints): string[] {
  const parsed = parseTicker(text);
  // In Toronto, `REI UN` is a trust's unit, and not Bloomberg's name for the REI of New York.
  const isContradicted = isStated && given.length > 0 && !text.includes(":") && !shareACountry(parsed.mics, given);
  const { symbol, mics } = isContradicted ? { symbol: symbolOf(text), mics: [] as string[] } : parsed;
  const readings = [{ symbol, mics: mics.length > 0 ? mics : given }];
  // `MKC.V` is a class in New York, or a company in Canada.
  if (mics.length > 0 && /^\w+\.[A-Z]$/.test(text)) readings.push({ symbol: text, mics: given });
  // iShares writes `BRKB`, and the class in the name.
  const shareClass = /\bCL(?:ASS)? ([A-C])\b/i.exec(name)?.[1]?.toUpperCase();
  if (shareClass && /^[A-Z]{3,5}$/.test(symbol) && symbol.endsWith(shareClass))
    readings.push({ symbol: `${symbol.slice(0, -1)}.${shareClass}`, mics: readings[0]?.mics ?? [] });
  const listings = readings.flatMap((reading) =>
    reading.mics.flatMap((mic) => spellingsOf(reading.symbol, mic).map((spelling) => `${mic}:${spelling}`)),
  );
  const asWritten =
    /^[A-Z]{4}:/i.test(text) && mics.includes(text.slice(0, 4).toUpperCase()) ? [text.toUpperCase()] : [];
  return [...new Set([...asWritten, ...listings])];
}

/** Digits by exchange. A spreadsheet drops the zeros before them. */
const DIGITS: Record<string, number> = { XHKG: 4, XKRX: 6, XKOS: 6, XSHG: 6, XSHE: 6 };

function spellingsOf(symbol: string, mic: string): string[] {
  if (/^\d+$/.test(symbol)) return [symbol, symbol.padStart(DIGITS[mic] ?? 0, "0"), symbol.replace(/^0+/, "")];
  return [".", "-", "/", " "].map((mark) => symbol.replaceAll(".", mark));
}
