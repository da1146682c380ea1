// A list of companies for the user's own documents. A name or a ticker is enough, and a company keeps its first id.

import { InputError } from "../basics/errors.js";
import { idsShownAs, isEntityId } from "../input/companies/entity-ids.js";
import { CODE_KINDS, isCode } from "../input/companies/identifiers.js";
import { listed, lookUpOthers, repairIds } from "../input/companies/lookup.js";
import type { Line } from "../input/companies/rows.js";
import { parseTicker } from "../input/companies/tickers.js";
import {
  aliasesIn,
  collect,
  holdsIds,
  type Listed,
  readLines,
  type Universe,
  type UniverseOptions,
} from "../input/companies/universe.js";
import { asInTexts, squash } from "./names.js";
import { isMadeId, labelOf, type Mention, namesOf, type Register, tickerCode } from "./register.js";
import type { Company } from "./tagger.js";

export interface CompanyList extends Universe {
  /** What the corpus is to hold of them: what it knew, and what the list adds. */
  companies: Company[];
}

/** The register gains the list's companies and codes, in memory. */
export async function readCompanyList(
  source: string | readonly string[],
  options: UniverseOptions,
  register: Register,
): Promise<CompanyList> {
  const read = await readLines(source, options, (id) => register.get(id) !== undefined);
  const { lines, skipped, lookUp } = read;
  for (const line of lines) line.name = asInTexts(line.name);
  await settleOwnIds(read, register);
  const stated = new Set(lines.filter(({ id }) => id));
  // What the corpus knows is never asked of the service, so a key that is set later changes no id.
  const strangers = lines.filter((line) => !line.id && register.find(mentionOf(line)).length === 0);
  if (lookUp.directory) await lookUpOthers(strangers, lookUp);

  const entries = new Entries(register, read, stated);
  // Rows that say most come first, so that the others can join them.
  for (const line of lines.toSorted((a, b) => rankOf(b) - rankOf(a))) entries.enter(line);
  const universe = collect(lines, entries.reasons, skipped, [...lookUp.notes, ...entries.notes()]);
  // The user would not know a repeated row by an id that was made for it.
  const texts = new Map(lines.map(({ row, text }) => [row, text]));
  for (const row of skipped) if (isMadeId(row.value)) row.value = texts.get(row.row) ?? row.value;
  if (universe.ids.length === 0) {
    const rows = listed(skipped.map(({ row, value, reason }) => `row ${row} (${value}): ${reason}`));
    throw new InputError(
      `${lookUp.name} names no company. Give a name or a ticker on each line, or call a column name or ticker.${rows}`,
    );
  }
  for (const { id, name, ticker, aliases } of universe.ids.flatMap((id) => register.get(id) ?? [])) {
    if (name) universe.names[id] = name;
    if (aliases) universe.aliases[id] = aliases;
    if (ticker) universe.tickers[id] ??= ticker;
  }
  const changed = [...universe.ids, ...entries.joined.keys()];
  return { ...universe, companies: changed.flatMap((id) => register.get(id) ?? []) };
}

const rankOf = (line: Line): number => (line.id ? 4 : 0) + (line.name ? 2 : 0) + (tickerOf(line) ? 1 : 0);

function tickerOf({ ticker, listing }: Line): string | undefined {
  return ticker || listing ? parseTicker(ticker || listing).symbol : undefined;
}

function mentionOf(line: Line): Mention {
  const codes = CODE_KINDS.flatMap((kind) =>
    line[kind].filter((code) => isCode(kind, code)).map((code) => `${kind} ${code}`),
  );
  return {
    name: line.name || aliasesIn(line)[0],
    ticker: tickerOf(line),
    aliases: aliasesIn(line),
    codes: line.id ? [`id ${line.id}`, ...codes] : codes,
  };
}

/** Ids need not be the service's. It is asked only where it alone can tell who the rows are. */
async function settleOwnIds({ lines, layout, lookUp }: Listed, register: Register): Promise<void> {
  const isNamed = (line: Line): boolean => Boolean(line.name || tickerOf(line));
  const needsService = lookUp.directory && !lines.some((line) => isNamed(line) || register.get(line.id));
  if (needsService && !(await holdsIds(lines, layout, lookUp))) for (const line of lines) line.id = "";

  const unusable: string[] = [];
  for (const line of lines.filter(({ id }) => id && !isEntityId(id))) {
    const candidates = idsShownAs(line.id);
    const [known, rival] = candidates.filter((id) => register.get(id));
    if (candidates.length === 1) continue;
    if (known && !rival) line.id = known;
    else if (isNamed(line) && layout.idIs !== "stated") {
      unusable.push(`row ${line.row}: ${line.id.slice(0, 40)}`);
      line.id = "";
    }
  }
  if (unusable.length > 0)
    lookUp.notes.push(`An id has six letters and digits, so these rows go by name or ticker:${listed(unusable)}`);
  await repairIds(lines, lookUp);
}

/** Gives each row its id, and the register what the row says. */
class Entries {
  readonly reasons = new Map<Line, string>();
  /** Companies that had only a ticker, and the ones that they have turned out to be. */
  readonly joined = new Map<string, Company>();
  readonly #kept: string[] = [];
  readonly #entered = new Set<string>();
  readonly #idsInList: Set<string>;

  constructor(
    private readonly register: Register,
    private readonly read: Listed,
    /** The rows whose id stands in the list. */
    private readonly stated: ReadonlySet<Line>,
  ) {
    this.#idsInList = new Set(read.lines.map(({ id }) => id));
  }

  enter(line: Line): void {
    const mention = mentionOf(line);
    const found = line.id ? this.#findForId(line, mention) : this.register.find(mention);
    const [known, rival] = found;
    if (!line.id && rival) {
      this.reasons.set(line, `it may be ${found.map(labelOf).join(" or ")}. Give its full name, or its id`);
      return;
    }
    if (!line.id && !known && !mention.name && !mention.ticker) {
      this.reasons.set(line, "it has no name or ticker to look for");
      return;
    }
    const id = known?.id ?? (line.id || this.register.newId(mention));
    const isByOwnId = this.stated.has(line) && id === line.id;
    if (known && this.stated.has(line) && !isByOwnId)
      this.#kept.push(`row ${line.row}: ${line.id} is ${labelOf(known)}`);
    const replaces = isByOwnId && line.name !== "" && !this.#entered.has(id);
    const company = replaces ? companyOf(line) : this.#extended(id, line, known);
    this.register.put(company);
    for (const code of mention.codes) if (code !== `id ${id}`) this.register.codes[code] = id;
    if (mention.name && mention.ticker) this.#claimTicker(company, mention.ticker);
    this.#entered.add(id);
    line.id = id;
  }

  notes(): string[] {
    const joined = [...this.joined].map(([id, company]) => `${id} is now ${labelOf(company)}`);
    const notes: string[] = [];
    if (this.#kept.length > 0)
      notes.push(`These companies keep the ids that your documents have for them:${listed(this.#kept)}`);
    if (joined.length > 0)
      notes.push(
        `This list joins tickers and names that came apart. Once it is ingested, run the screens that have the tickers again, with their universe:${listed(joined)}`,
      );
    return notes;
  }

  /** Two ids for one company would leave one of them without any mention. */
  #findForId(line: Line, mention: Mention): Company[] {
    const { register } = this;
    const same = register.get(register.codes[`id ${line.id}`] ?? line.id);
    if (same) return [same];
    const isInsisted = this.stated.has(line) && this.read.layout.idIs === "stated";
    const isPlainlySame = ({ name, ticker }: Company): boolean =>
      squash(name ?? "") === squash(line.name) && (!ticker || !mention.ticker || ticker === mention.ticker);
    const found = register
      .find(mention)
      .filter(({ id }) => !this.#idsInList.has(id) && !this.#entered.has(id))
      .filter((company) => isMadeId(company.id) || (!isInsisted && isPlainlySame(company)));
    return found.length === 1 ? found : [];
  }

  /** A row without both the id and a name only adds, so that a list of tickers takes no name away. */
  #extended(id: string, line: Line, known: Company | undefined): Company {
    const ticker = known?.ticker ?? tickerOf(line);
    const isKnownTicker = known?.ticker !== undefined && line.name === known.ticker;
    const name = known?.name ?? ((!isKnownTicker && line.name) || undefined);
    const aliases = [...(known?.aliases ?? [])];
    for (const other of [isKnownTicker ? "" : line.name, ...aliasesIn(line)]) {
      const isNew = ![name ?? "", ...aliases].some((one) => one.toLowerCase() === other.toLowerCase());
      if (other && isNew) aliases.push(other);
    }
    return { id, name, ticker, aliases: orNothing(aliases) };
  }

  #claimTicker(company: Company, ticker: string): void {
    const { register } = this;
    for (const twin of register.withTicker(ticker)) {
      if (twin.id === company.id || !isMadeId(twin.id) || namesOf(twin).length > 0) continue;
      register.put({ id: twin.id });
      register.codes[`id ${twin.id}`] = company.id;
      this.joined.set(twin.id, company);
    }
    // That of a second class of shares.
    if (company.ticker !== ticker) register.codes[tickerCode(ticker)] = company.id;
  }
}

function companyOf(line: Line): Company {
  return { id: line.id, name: line.name, ticker: tickerOf(line), aliases: orNothing(aliasesIn(line)) };
}

const orNothing = (list: string[]): string[] | undefined => (list.length > 0 ? list : undefined);
