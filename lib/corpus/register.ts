// The companies of the user's documents, and which of them a row of a list means.
import { createHash } from "node:crypto";
import { differInForm, keyOf, resemble, squash } from "./names.js";
import type { Company } from "./tagger.js";

/** What a row says of its company. */
export interface Mention {
  name?: string | undefined;
  ticker?: string | undefined;
  aliases: string[];
  /** Such as `isin US0378331005`, or `id D8442A` for an id that the company does not go by. */
  codes: string[];
}

/** Ids by code, for what a company's own entry has no place for. */
export type Codes = Record<string, string>;

/** The service's ids are hexadecimal, and no spreadsheet takes this for a number. */
export const isMadeId = (id: string): boolean => /^Z\d[A-Z0-9]{4}$/.test(id);

export const namesOf = ({ name, aliases = [] }: Company): string[] => (name ? [name, ...aliases] : aliases);
export const labelOf = ({ id, name, ticker }: Company): string => ((name ?? ticker) ? `${name ?? ticker} (${id})` : id);

/** Lists write `BRK.B`, `BRK-B` and `BRKB`. */
export const tickerCode = (ticker: string): string => `ticker ${squash(ticker)}`;

export class Register {
  readonly codes: Codes;
  readonly #companies = new Map<string, Company>();
  readonly #index = new Map<string, Set<string>>();

  constructor(companies: readonly Company[], codes: Codes = {}) {
    this.codes = { ...codes };
    for (const company of companies) this.put(company);
  }

  get(id: string): Company | undefined {
    return this.#companies.get(id);
  }

  put(company: Company): void {
    const before = this.get(company.id);
    for (const key of before ? keysOf(before) : []) this.#index.get(key)?.delete(company.id);
    this.#companies.set(company.id, company);
    for (const key of keysOf(company)) this.#index.set(key, (this.#index.get(key) ?? new Set()).add(company.id));
  }

  /** The companies that fit best: by a code, then by the whole name, the ticker, and the name without its legal form. */
  find({ name, ticker, aliases, codes }: Mention): Company[] {
    const coded = codes.flatMap((code) => this.get(this.codes[code] ?? "") ?? []);
    if (coded.length > 0) return coded.slice(0, 1);
    if (!name) return ticker ? this.#byWord(ticker) : [];

    const listed = ticker ? this.withTicker(ticker) : [];
    const named = this.withName(name);
    const both = named.filter((company) => listed.includes(company));
    const hasNoOtherTicker = (company: Company): boolean => !ticker || !company.ticker || listed.includes(company);
    const hasNoOtherForm = (company: Company): boolean => !differInForm(name, company.name ?? "");
    const startsWithTicker = (text: string): boolean => squash(text.split(" ")[0] ?? "") === squash(ticker ?? "");
    const isAlike = (other: string): boolean => resemble(name, other) || [name, other].some(startsWithTicker);
    return firstFilled(
      both,
      named,
      listed.filter((company) => hasNoOtherForm(company) && namesOf(company).some(isAlike)),
      this.#under(`short ${keyOf(name)}`).filter((company) => hasNoOtherTicker(company) && hasNoOtherForm(company)),
      listed.filter((company) => aliases.some((alias) => this.withName(alias).includes(company))),
      listed.filter((company) => namesOf(company).length === 0),
      // A column of names may hold a ticker.
      !ticker && name === name.toUpperCase() ? this.withTicker(name) : [],
    );
  }

  withName(name: string): Company[] {
    return this.#under(`name ${squash(name)}`);
  }

  withTicker(ticker: string): Company[] {
    const code = tickerCode(ticker);
    const second = this.get(this.codes[code] ?? "");
    return firstFilled(this.#under(code), second ? [second] : []);
  }

  /** It follows from the name, or else the ticker, so that another data directory gives the same. */
  newId({ name, ticker = "" }: Mention): string {
    const key = name ? keyOf(name) : squash(ticker);
    for (let attempt = 0; ; attempt++) {
      const hash = createHash("sha256").update(`${attempt} ${key}`).digest();
      const tail = (hash.readUInt32BE(4) % 36 ** 4).toString(36).toUpperCase().padStart(4, "0");
      const id = `Z${hash.readUInt32BE(0) % 10}${tail}`;
      if (!this.get(id)) return id;
    }
  }

  /** A lone `NOKIA` looks like a ticker, and may be a name. */
  #byWord(word: string): Company[] {
    return firstFilled(this.withTicker(word), this.withName(word), this.#under(`short ${squash(word)}`));
  }

  #under(key: string): Company[] {
    return [...(this.#index.get(key) ?? [])].flatMap((id) => this.get(id) ?? []);
  }
}

function keysOf(company: Company): string[] {
  const names = namesOf(company).flatMap((name) => [`name ${squash(name)}`, `short ${keyOf(name)}`]);
  return company.ticker ? [...names, tickerCode(company.ticker)] : names;
}

const firstFilled = (...lists: Company[][]): Company[] => lists.find((list) => list.length > 0) ?? [];
