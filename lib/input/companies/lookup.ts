// Finds the ids of rows that have other identifiers, and repairs ids that a spreadsheet has changed.

import { InputError } from "../../basics/errors.js";
import { idsShownAs, isEntityId } from "./entity-ids.js";
import { micsOf } from "./exchanges.js";
import { CODE_KINDS, type CodeKind } from "./identifiers.js";
import type { Line } from "./rows.js";
import { listingsOf } from "./tickers.js";

export type IdentifierKind = CodeKind | "listing";

export interface CompanyDirectory {
  resolve(kind: IdentifierKind, values: string[]): Promise<Map<string, { id: string; name?: string | undefined }>>;
  suggest(name: string): Promise<{ id: string; name: string }[]>;
  known(ids: string[]): Promise<Set<string>>;
}

export interface LookUp {
  /** The file, as messages name it. */
  name: string;
  directory: CompanyDirectory | undefined;
  /** The exchanges of `--exchange`. */
  mics: readonly string[];
  notes: string[];
}

const ROWS_NAMED = 10;
const NAMES_SUGGESTED = 20;
const KINDS: IdentifierKind[] = [...CODE_KINDS, "listing"];

export const NEEDS_EXCHANGE =
  "a ticker needs an exchange: give --exchange with a MIC or a country, such as --exchange US";

export const OR_LOCAL = "For your own documents, --local needs only names or tickers.";

export function listed(lines: readonly string[]): string {
  const more = lines.length > ROWS_NAMED ? [`and ${lines.length - ROWS_NAMED} more`] : [];
  return [...lines.slice(0, ROWS_NAMED), ...more].map((line) => `\n  ${line}`).join("");
}

/** What to ask the service for a row. */
function valuesOf(line: Line, kind: IdentifierKind, { mics }: LookUp): string[] {
  if (kind !== "listing") return line[kind];
  const ticker = line.listing || line.ticker;
  if (!ticker) return [];
  const isStated = line.exchange !== "";
  return listingsOf(ticker, { mics: isStated ? micsOf(line.exchange) : mics, isStated, name: line.name });
}

export const canBeLookedUp = (line: Line, lookUp: LookUp): boolean =>
  KINDS.some((kind) => valuesOf(line, kind, lookUp).length > 0);

export async function repairIds(lines: Line[], lookUp: LookUp): Promise<void> {
  const { name, directory, notes } = lookUp;
  const damaged = lines
    .filter(({ id }) => id && !isEntityId(id))
    .map((line) => ({ line, candidates: idsShownAs(line.id) }));
  const doubtful = damaged.filter(({ candidates }) => candidates.length > 1);
  const known =
    doubtful.length > 0 ? await directory?.known(doubtful.flatMap(({ candidates }) => candidates)) : undefined;
  const repaired: string[] = [];
  const failed: string[] = [];
  for (const { line, candidates } of damaged) {
    const [id, ...others] = candidates.length > 1 && known ? candidates.filter((id) => known.has(id)) : candidates;
    if (id && others.length === 0) {
      repaired.push(`row ${line.row}: ${line.id} is ${id}`);
      line.id = id;
    } else if (candidates.length === 0) {
      failed.push(`row ${line.row}: ${JSON.stringify(line.id.slice(0, 40))} is not six letters and digits`);
    } else if (directory && canBeLookedUp(line, lookUp)) line.id = "";
    else {
      const some = `${candidates.slice(0, 6).join(", ")}${candidates.length > 6 ? " or others" : ""}`;
      failed.push(`row ${line.row}: ${line.id} was made a number by a spreadsheet, and could be ${some}`);
    }
  }
  if (failed.length > 0) {
    throw new InputError(
      `${name} has ids that cannot be read. Correct them from the original list, and keep the column formatted as text.${listed(failed)}`,
    );
  }
  if (repaired.length > 0) notes.push(`Repaired ids that a spreadsheet had made into numbers:${listed(repaired)}`);
}

/** Fills in ids from other identifiers, where exactly one company answers. Returns the rows to which several do. */
export async function lookUpOthers(lines: Line[], lookUp: LookUp): Promise<Map<Line, string>> {
  const { name, directory, notes } = lookUp;
  const identified = lines.filter((line) => canBeLookedUp(line, lookUp));
  if (identified.length > 0 && !directory) {
    const rows = listed(identified.map(({ row, text }) => `row ${row}: ${text}`));
    throw new InputError(
      `${name} has rows without an entity id. Set BIGDATA_API_KEY, so that they can be looked up. ${OR_LOCAL}${rows}`,
    );
  }
  const reasons = new Map<Line, string>();
  for (const kind of KINDS) {
    const open = identified.filter(({ id }) => !id).map((line) => ({ line, values: valuesOf(line, kind, lookUp) }));
    const asked = open.flatMap(({ values }) => values);
    const found = asked.length > 0 ? await directory?.resolve(kind, asked) : undefined;
    for (const { line, values } of open) {
      const hits = values.flatMap((value) => (found?.has(value) ? [{ value, ...found.get(value) }] : []));
      const [hit] = hits;
      if (hits.some(({ id }) => id !== hit?.id)) {
        const all = hits.map(({ value, id, name }) => `${value} is ${id} (${name ?? "no name"})`).join(", ");
        reasons.set(line, `more than one company answers: ${all}. Give its id, or its exchange's MIC`);
      } else if (hit) Object.assign(line, { id: hit.id, name: line.name || hit.name || "" });
    }
  }
  const resolved = identified.filter(({ id }) => id).length;
  if (resolved > 0) notes.push(`Found the ids of ${resolved} rows by their other identifiers.`);
  return reasons;
}

/** Looks the rows up. Returns why the remaining ones have no id. */
export async function resolveOthers(lines: Line[], lookUp: LookUp): Promise<Map<Line, string>> {
  const { directory } = lookUp;
  const reasons = await lookUpOthers(lines, lookUp);
  let suggested = 0;
  for (const line of lines.filter((line) => !line.id && !reasons.has(line))) {
    const cause = causeFor(line, lookUp);
    const wantsSuggestion = line.name && cause !== NEEDS_EXCHANGE && suggested++ < NAMES_SUGGESTED;
    const matches = (wantsSuggestion && (await directory?.suggest(line.name))) || [];
    const maybe = matches.map(({ id, name }) => `${id} (${name})`).join(" or ");
    reasons.set(line, maybe ? `${cause}; by its name it may be ${maybe}` : cause);
  }
  return reasons;
}

function causeFor(line: Line, lookUp: LookUp): string {
  const tried = KINDS.flatMap((kind) => {
    const values = valuesOf(line, kind, lookUp);
    if (kind !== "listing" || values.length < 2) return values.map((value) => `${kind} ${value}`);
    const mics = new Set(values.map((listing) => listing.split(":")[0]));
    return `the ticker ${line.listing || line.ticker} on ${[...mics].join(", ")}`;
  });
  const isBare = (line.listing || line.ticker) && valuesOf(line, "listing", lookUp).length === 0;
  const unknown = `the exchange "${line.exchange.slice(0, 60)}" is not known: write its MIC, such as XNAS`;
  const hint = isBare ? [line.exchange ? unknown : NEEDS_EXCHANGE] : [];
  return [...(tried.length > 0 ? [`no company has ${tried.join(" or ")}`] : []), ...hint].join("; ") || "it has no id";
}
