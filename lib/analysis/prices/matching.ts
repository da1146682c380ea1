// Which company a series of prices belongs to.
import { basename, dirname } from "node:path";
import { idsShownAs } from "../../input/entity-ids.js";
import { countryOf } from "../../input/exchanges.js";
import { parseTicker, type Ticker } from "../../input/tickers.js";
import { groupBy } from "../../planning/lists.js";
import type { Origin } from "../tables/layout.js";

export interface Unmatched {
  entity_id: string;
  ticker: string | null;
  reason: string;
}

/** The surest way first. */
export const WAYS = ["entity id", "ticker", "ticker in another spelling"] as const;
export type Way = (typeof WAYS)[number];

export interface Series {
  /** Tells it from every other. */
  name: string;
  /** The id or ticker that it goes by. */
  label: string;
}

const exactly = (ticker: string): string => ticker.trim().toUpperCase().replace(/[-/ ]/g, ".");
const loosely = ({ symbol }: Ticker): string => symbol.replace(/^0+(?=\d)/, "");
/** Not for one letter and a class, since `BF.B` is not `BFB`, but iShares' `BRKB` is `BRK.B`. */
const joined = ({ symbol }: Ticker): string => (/^\w{3,}\.[A-C]$/.test(symbol) ? symbol.replace(".", "") : symbol);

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
    this.#loose = groupBy(parsed, ({ ticker }) => joined({ ...ticker, symbol: loosely(ticker) }));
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
    const countries = own.mics.map(countryOf);
    // `BA.L` is not the BA of New York.
    const isSameMarket = ({ mics }: Ticker): boolean =>
      mics.length === 0 || countries.length === 0 || mics.some((mic) => countries.includes(countryOf(mic)));
    const alike = this.#loose
      .get(joined({ ...own, symbol: loosely(own) }))
      ?.filter(({ ticker }) => isSameMarket(ticker));
    return alike?.length ? { way: "ticker in another spelling", ids: alike.map(({ id }) => id) } : undefined;
  }

  /** The company in the name of a sheet, a file or its folder, such as `aapl_us_d.csv`. Else the name as it is. */
  labelOf({ path, sheet }: Origin): string {
    const stem = basename(path).replace(/(\.(csv|tsv|txt|xls[xm]?|parquet|parq|pq|jsonl?|gz))+$/i, "");
    const names = [...(sheet ? [sheet] : []), stem, basename(dirname(path))];
    const label = names.flatMap(labelsIn).find((candidate) => this.find(candidate));
    return label ?? (sheet && !/^(sheet|tabelle|feuil|hoja) ?\d*$/i.test(sheet) ? sheet : stem);
  }

  /** Nothing is matched that could be either of two. */
  assign(all: readonly Series[]): { matched: Map<string, { id: string; way: Way }>; unmatched: Unmatched[] } {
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

/** The name, and then less and less of its first words in capitals, or of its first words if it has none. */
function labelsIn(name: string): string[] {
  const words = name.split(/[_ ,]+/).filter(Boolean);
  const isCapitals = (word: string): boolean => /^[A-Z0-9.^&-]+$/.test(word) && /[A-Z]/.test(word);
  const first = /^\d{4,6}\b/.test(name.replace("_", " ")) ? 0 : Math.max(0, words.findIndex(isCapitals));
  const rest = words.slice(first);
  // A lone letter after the ticker is its class, which must not be dropped.
  const lengths = rest
    .map((_, index) => rest.length - index)
    .filter((length) => !(length === 1 && /^[A-C]$/i.test(rest[1] ?? "")));
  return [name, ...lengths.map((length) => rest.slice(0, length).join(" "))];
}
