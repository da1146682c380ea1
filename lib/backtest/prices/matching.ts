// Which company a series of prices belongs to.

import { groupBy } from "../../basics/lists.js";
import { idsShownAs } from "../../input/companies/entity-ids.js";
import { parseTicker, shareACountry, type Ticker } from "../../input/companies/tickers.js";
import type { Origin } from "../tables/layout.js";
import { labelsOf, plainName } from "./file-names.js";

export interface Unmatched {
  entity_id: string;
  ticker: string | null;
  reason: string;
}

/** The surest way first. */
export const WAYS = ["entity id", "ticker", "ticker in another spelling"] as const;
export type Way = (typeof WAYS)[number];

/** Companies by the names of their series. */
export type Matched = ReadonlyMap<string, { id: string; way: Way }>;

export interface Series {
  /** Tells it from every other. */
  name: string;
  /** The id or ticker that it goes by. */
  label: string;
}

const exactly = (ticker: string): string => ticker.trim().toUpperCase().replace(/[-/ ]/g, ".");

/** Without leading zeros, and with iShares' `BRKB` for `BRK.B`. Not after two letters, where `BFB` may be another company. */
function loosely({ symbol }: Ticker): string {
  const short = symbol.replace(/^0+(?=\d)/, "");
  return /^\w{3,}\.[A-C]$/.test(short) ? short.replace(".", "") : short;
}

export class Matcher {
  readonly #ids: Set<string>;
  readonly #exact: Map<string, string[]>;
  readonly #loose: Map<string, { id: string; ticker: Ticker }[]>;

  constructor(
    private readonly ids: readonly string[],
    private readonly tickers: Record<string, string>,
  ) {
    this.#ids = new Set(ids);
    const listed = ids.filter((id) => tickers[id]);
    this.#exact = groupBy(listed, (id) => exactly(tickers[id] ?? ""));
    const parsed = listed.map((id) => ({ id, ticker: parseTicker(tickers[id] ?? "") }));
    this.#loose = groupBy(parsed, ({ ticker }) => loosely(ticker));
  }

  /** The companies that a label may mean, by the surest way that gives any. */
  find(label: string): { way: Way; ids: string[] } | undefined {
    const upper = label.trim().toUpperCase();
    const ids = this.#ids.has(upper) ? [upper] : idsShownAs(label).filter((id) => this.#ids.has(id));
    const exact = this.#exact.get(exactly(label));
    // The ticker 7203 is not the id 007203, where the list has that ticker.
    if (ids.length === 1 && (ids[0] === upper || !exact)) return { way: "entity id", ids };
    if (exact) return { way: "ticker", ids: exact };
    const own = parseTicker(label);
    // `BA.L` is not the BA of New York.
    const alike = this.#loose.get(loosely(own))?.filter(({ ticker }) => shareACountry(ticker.mics, own.mics));
    return alike?.length ? { way: "ticker in another spelling", ids: alike.map(({ id }) => id) } : undefined;
  }

  /** The company in the name of a sheet, a file or its folder, such as `aapl_us_d.csv`. Else the name as it is. */
  labelOf(origin: Origin): string {
    return labelsOf(origin).find((label) => this.find(label)) ?? plainName(origin);
  }

  /** Nothing is matched that could be either of two. */
  assign(all: readonly Series[]): { matched: Matched; unmatched: Unmatched[] } {
    const claims = all.flatMap(({ name, label }) => {
      const found = this.find(label);
      return found?.ids.map((id) => ({ id, name, way: found.way, isShared: found.ids.length > 1 })) ?? [];
    });
    const byCompany = groupBy(claims, ({ id }) => id);
    const matched = new Map<string, { id: string; way: Way }>();
    const unmatched: Unmatched[] = [];
    for (const id of this.ids) {
      const [best, next] = (byCompany.get(id) ?? []).toSorted((a, b) => WAYS.indexOf(a.way) - WAYS.indexOf(b.way));
      const leave = (reason: string): number =>
        unmatched.push({ entity_id: id, ticker: this.tickers[id] ?? null, reason });
      if (!best) leave(NO_PRICES);
      else if (best.way === next?.way) leave(`both ${best.name} and ${next.name} could be its prices`);
      else if (best.isShared) leave("another company has the same ticker");
      else matched.set(best.name, best);
    }
    return { matched, unmatched };
  }
}

export const NO_PRICES = "it has no prices";
