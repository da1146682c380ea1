// What a heading in a file of prices means.
import { squash } from "../tables/headings.js";

const ADJUSTED =
  /^(adj(usted)?(close|closing)?(price)?|closeadj(usted)?|closeadjusted|totreturnindex.*|totalreturn(index)?)$/;
/** The first is the best. */
const UNADJUSTED = [
  /^(price|prc|dlyprc|mthprc|prccd|prccm)$/,
  /^(close|closing|closelast|(close|closing)price|dlyclose|schluss(kurs)?|zamkniecie|cierre|clôture|fechamento)$/,
  /^(pxlast|last|last(trade)?price|trdprc1|zuletzt|dernier|último|ultimo)$/,
];
const OTHER =
  /^((adj|px)?(open|high|low|volume|vol)(price)?|dividends|stocksplits|capitalgains|change|openint|repaired)$/;

/** Alpha Vantage numbers its headings, and Refinitiv gives them a prefix. */
const bare = (heading: string): string => squash(heading.replace(/^(\d\. |TR\.)/, ""));

/** 0 for an adjusted price, more for a plainer one, and nothing for another heading. */
export function rankOfPrice(heading: string): number | undefined {
  if (ADJUSTED.test(bare(heading))) return 0;
  const place = UNADJUSTED.findIndex((names) => names.test(bare(heading)));
  return place < 0 ? undefined : place + 1;
}

const isField = (heading: string): boolean => rankOfPrice(heading) !== undefined || OTHER.test(bare(heading));

/** A heading that has both a ticker and a field: `AAPL.Adjusted`, `Close_AAPL`, `('Close', 'AAPL')`. */
export function splitHeading(heading: string): { label: string; field: string } | undefined {
  const pair = /^\(['"](.*)['"], ?['"](.*)['"]\)$/.exec(heading)?.slice(1);
  const cuts = [...heading.matchAll(/[ ._:|-]+/g)].map(({ 0: mark, index }) => [
    heading.slice(0, index),
    heading.slice(index + mark.length),
  ]);
  const readings = (pair ? [pair] : cuts).flatMap(([first = "", second = ""]) => [
    { label: first, field: second },
    { label: second, field: first },
  ]);
  // The longest field, since `Adj Close` ends in `Close`. In `LOW.Close` the ticker is the one in capitals.
  const weight = ({ field }: { field: string }): number => field.length + (/\p{Ll}/u.test(field) ? 100 : 0);
  return readings.filter(({ label, field }) => label && isField(field)).sort((a, b) => weight(b) - weight(a))[0];
}

/** The columns that CRSP and Compustat give for adjusting a price. */
export const FACTORS = {
  divisor: /^(cfacpr|dlycumfacpr|mthcumfacpr|ajexdi|ajexm)$/,
  multiplier: /^(trfd|trfm)$/,
  returns: /^(ret|dlyret|mthret)$/,
};

/** CRSP writes the mean of bid and ask as a negative price, and no price as 0. */
export const isCrspPrice = (heading: string): boolean => /^(dly|mth)?prc$/.test(squash(heading));

/** What names a security in a long table, the best first. */
export const ID_HEADINGS = ["SECURITY_ID", "entity_id", "rp_entity_id", "ticker", "symbol", "tic", "ric"];
/** These do so only beside a price, since `ID` may be a ticker among others. */
export const LESSER_ID_HEADINGS = ["id", "instrument", "security", "stock", "code", "name", "company", "asset"];
/** What stays the same when a ticker changes, and differs between two classes of shares. */
export const KEY_HEADINGS = ["permno", "gvkey", "iid"];
