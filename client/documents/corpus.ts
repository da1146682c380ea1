// Keeping the corpus in order: naming its companies, removing documents, and saying what an ingest left doubtful.
import { existsSync, statSync } from "node:fs";
import { relative, resolve, sep } from "node:path";
import { InputError } from "../../lib/basics/errors.js";
import { sum } from "../../lib/basics/lists.js";
import type { WholeDocument } from "../../lib/corpus/corpus.js";
import { filerFinder } from "../../lib/corpus/filers.js";
import { forgetVectors } from "../../lib/corpus/meaning/embed.js";
import { asInTexts } from "../../lib/corpus/names.js";
import { type Codes, tickerCode } from "../../lib/corpus/register.js";
import { documentIdsAmong, mergeCompanies, pathsIn, type Removed, removeDocuments } from "../../lib/corpus/segments.js";
import { readManifest } from "../../lib/corpus/store.js";
import type { Company } from "../../lib/corpus/tagger.js";
import { CODE_KINDS } from "../../lib/input/companies/identifiers.js";
import { parseTicker } from "../../lib/input/companies/tickers.js";
import type { FileOutcome } from "../../lib/lake/documents/chores.js";
import type { Context } from "../context.js";
import { plural } from "../format.js";

const WARNINGS_SHOWN = 10;

/** The corpus's companies, as they will be once these are added. */
export async function companiesWith(context: Context, added: readonly Company[]): Promise<Company[]> {
  const lake = await context.findLake();
  const known = lake ? (await readManifest(lake)).companies : [];
  return mergeCompanies(known, added);
}

/** Returns its id. */
export function findCompany(companies: readonly Company[], asked: string, codes: Codes = {}): string | undefined {
  const code = asked.toUpperCase();
  const coded = ["id", ...CODE_KINDS].map((kind) => codes[`${kind} ${code}`]).find(Boolean);
  const exact = companies.find(({ id, name, ticker, aliases = [] }) =>
    [id, name, ticker, ...aliases].some((one) => one?.toLowerCase() === asked.toLowerCase()),
  );
  const ticker = parseTicker(asked).symbol;
  return coded ?? exact?.id ?? filerFinder(companies)({ name: asInTexts(asked), ticker }) ?? codes[tickerCode(ticker)];
}

export function companyNamed(companies: readonly Company[], asked: string, codes?: Codes): string {
  const id = findCompany(companies, asked, codes);
  if (id) return id;
  throw new InputError(
    `No company has the id, name or ticker "${asked}". Give the companies with \`ingest --companies FILE\`.`,
  );
}

/** Where in its document a chunk is, from the widest to the narrowest. */
export function placeOf({ section, page, cell, first_line, last_line }: WholeDocument["chunks"][number]): string[] {
  const lines = first_line === last_line ? `line ${first_line}` : `lines ${first_line}-${last_line}`;
  return [...section, page ? `page ${page}` : "", cell ? `cell ${cell}` : "", first_line ? lines : ""].filter(Boolean);
}

const isWithin = (path: string, place: string): boolean =>
  path === place || path.startsWith(place.endsWith(sep) ? place : place + sep);

/** Removes nothing unless each of them names something. A file need not be there any more. */
export async function forgetDocuments(context: Context, given: readonly string[]): Promise<Removed[]> {
  const lake = await context.openLake();
  const known = await pathsIn(lake);
  const ids = await documentIdsAmong(lake, given);
  const pathsOf = (one: string): string[] => known.filter((path) => isWithin(path, resolve(one)));
  const unknown = given.find((one) => !ids.includes(one) && pathsOf(one).length === 0);
  if (unknown !== undefined)
    throw new InputError(`No document has the id or the path ${unknown}. \`smart-batching search\` shows both.`);
  await lake.upgrade();
  const removed = await removeDocuments(lake, { ids, paths: given.flatMap(pathsOf) });
  await forgetVectors(lake);
  return removed;
}

/** Only within the folders that are named, since the others may be on another machine or an unmounted disk. */
export async function prune(context: Context, given: readonly string[]): Promise<Removed[]> {
  const folders = given
    .filter((one) => statSync(one, { throwIfNoEntry: false })?.isDirectory())
    .map((one) => resolve(one));
  if (folders.length === 0)
    throw new InputError("--prune looks for files that are gone from a folder. Name the folder.");
  const lake = await context.createLake();
  const gone = (await pathsIn(lake)).filter(
    (path) => folders.some((folder) => isWithin(path, folder)) && !existsSync(path),
  );
  return gone.length > 0 ? removeDocuments(lake, { gone }) : [];
}

export function notesOn(
  outcomes: readonly FileOutcome[],
  companies: readonly Company[],
): { undated: number; warnings: string[] } {
  const undated = sum(outcomes, (file) => file.undated ?? 0);
  const guessed = outcomes.flatMap(({ path, warning }) => (warning ? `${relative(".", path)}: ${warning}` : []));
  const findFiler = filerFinder(companies);
  const strangers = outcomes.filter(({ filer }) => filer && companies.length > 0 && !findFiler(filer));
  const warnings = guessed.slice(0, WARNINGS_SHOWN);
  if (guessed.length > WARNINGS_SHOWN)
    warnings.push(`${plural(guessed.length - WARNINGS_SHOWN, "more file")} may be read wrongly too.`);
  if (undated > 0) {
    const example = relative(".", outcomes.find((file) => file.undated)?.path ?? "");
    warnings.push(
      `${plural(undated, "document has", "documents have")} no date, such as ${example}, so the file's last change is taken. ` +
        "To set one, ingest again with --date, or put it in the file's name as in 2025-01-31.",
    );
  }
  const [stranger] = strangers;
  if (stranger) {
    warnings.push(
      `The filer of ${plural(strangers.length, "file")} is none of your companies, such as ${stranger.filer?.name ?? stranger.filer?.id} of ${relative(".", stranger.path)}. ` +
        "Add it to --companies, or name it with --filer.",
    );
  }
  return { undated, warnings };
}
