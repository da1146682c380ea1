// Commands on the user's own documents: ingest, forget, upload and search.

import { relative, resolve } from "node:path";
import { proveKey } from "../../../lib/bigdata/lookup.js";
import { requestFilters } from "../../../lib/bigdata/requests.js";
import { Corpus, type Hit } from "../../../lib/corpus/corpus.js";
import { readManifest } from "../../../lib/corpus/store.js";
import type { Company } from "../../../lib/corpus/tagger.js";
import { placesOf, termsOf } from "../../../lib/corpus/terms.js";
import { findFiles } from "../../../lib/documents/find.js";
import { ocrLanguageOf } from "../../../lib/documents/read.js";
import { InputError } from "../../../lib/input/errors.js";
import { parseTicker } from "../../../lib/input/tickers.js";
import type { ListOptions } from "../../../lib/input/universe.js";
import { checkRange, dateSchema, flagOf } from "../../../lib/input/values.js";
import type { Chore, FileOutcome } from "../../../lib/lake/chores.js";
import { sum } from "../../../lib/planning/lists.js";
import { checkServerCanRun } from "../../../worker/server.js";
import { startChore } from "../../chores.js";
import type { Context } from "../../context.js";
import { companiesWith, companyNamed, forgetDocuments, notesOn, prune } from "../../documents.js";
import { count, plural, printable, shorten } from "../../format.js";
import { describeUniverse, loadUniverse } from "../../prepare.js";
import { limitsOf, parseSettings } from "../../settings.js";
import { type Handler, type Invocation, log, onInterrupt, write } from "../invocation.js";
import { showStatus } from "../watch.js";

const BATCH = { files: 200, bytes: 64 * 2 ** 20 };
const PASSAGE_LENGTH = 320;

/** Nothing if the user has stopped it. */
async function perform(
  { flags }: Invocation,
  context: Context,
  chore: Chore,
  fingerprint: unknown,
): Promise<FileOutcome[] | undefined> {
  const interrupted = new Promise<undefined>((resolve) => onInterrupt(() => resolve(undefined)));
  const { progress, result } = await startChore(context, chore, fingerprint, flags.inProcess === true);
  const stopShowing = showStatus(async () => {
    const { files, of, documents } = await progress();
    return {
      fraction: files / of,
      phase: chore.kind,
      describe: () => `${count(files)} of ${plural(of, "file")}, ${plural(documents, "document")}`,
    };
  });
  const outcomes = await Promise.race([result, interrupted]).finally(stopShowing);
  if (!outcomes) log("Stopped. What is done is kept; the same command goes on.");
  return outcomes;
}

/** Returns the exit status. `more` is added to the JSON, and `lines` to the text. */
function printOutcomes({ print }: Invocation, outcomes: readonly FileOutcome[], more: object, lines: string[]): number {
  const failed = outcomes.flatMap(({ path, problems }) => problems.map((reason) => ({ path, reason })));
  const added = sum(outcomes, (file) => file.added);
  const unchanged = sum(outcomes, (file) => file.unchanged);
  const status = failed.length > 0 ? "incomplete" : "complete";
  print({ status, files: outcomes.length, added, unchanged, failed, ...more }, () => [
    ...failed.map(({ path, reason }) => `${relative(".", path)}: ${reason}`),
    `${plural(outcomes.length, "file")}: ${plural(added, "new document")}, ${count(unchanged)} already there, ${plural(failed.length, "problem")}`,
    ...lines,
  ]);
  return failed.length > 0 ? 3 : 0;
}

export const ingest: Handler = async (invocation) => {
  const { args, flags } = invocation;
  const context = invocation.open({}, "local");
  if (!flags.inProcess) checkServerCanRun(context.env);
  const date = publicationDateOf(flags.date);
  const { companies: path, idColumn, exchange, filer: filerName } = flags as Record<string, string | undefined>;
  const ocrLanguage = ocrLanguageOf(flags.ocrLanguage);
  const found = await findFiles(args, context.data, { mayBeEmpty: flags.prune === true });
  // The list of companies may lie among the documents, and is none.
  const files = found.filter((file) => path === undefined || file.path !== resolve(path));
  const companies = path ? await readCompanies(invocation.open(), path, { idColumn, exchange }) : undefined;
  const known = await companiesWith(context, companies ?? []);
  const filer = filerName === undefined ? undefined : companyNamed(known, filerName);
  const pruned = flags.prune ? await prune(context, args) : [];
  const chore: Chore = { kind: "ingest", batches: batchesOf(files), companies, date, filer, ocrLanguage };
  const outcomes = files.length > 0 ? await perform(invocation, context, chore, files) : [];
  if (!outcomes) return 3;
  const notes = notesOn(outcomes, known);
  for (const warning of notes.warnings) log(`Warning: ${warning}`);
  const removed = pruned.length + sum(outcomes, (file) => file.removed ?? 0);
  return printOutcomes(invocation, outcomes, { removed, ...notes }, [
    ...(removed > 0 ? [`Removed ${plural(removed, "document")} of files that have changed or are gone.`] : []),
    'Try: smart-batching search "some words"',
  ]);
};

function batchesOf(files: readonly { path: string; size: number }[]): string[][] {
  const batches: string[][] = [];
  let bytes = 0;
  for (const { path, size } of files) {
    const last = batches.at(-1);
    const fits = last && last.length < BATCH.files && bytes + size <= BATCH.bytes;
    if (fits) last.push(path);
    else batches.push([path]);
    bytes = size + (fits ? bytes : 0);
  }
  return batches;
}

export const forget: Handler = async ({ args, open, print }) => {
  const removed = await forgetDocuments(open({}, "local"), args);
  print({ removed: removed.length, documents: removed.map(({ doc_id, path }) => ({ doc_id, path })) }, () => [
    `Removed ${plural(removed.length, "document")}. A local screen drops their rows at its next run.`,
  ]);
};

async function readCompanies(context: Context, path: string, options: ListOptions): Promise<Company[]> {
  const universe = await loadUniverse(context, path, options, limitsOf({}, context.env));
  describeUniverse(universe, log);
  const { ids, names, tickers, aliases } = universe;
  const nameless = ids.filter((id) => !(names[id] ?? tickers[id] ?? aliases[id]));
  if (nameless.length === ids.length)
    throw new InputError(`${path} has no names to look for. Add a column called name.`);
  if (nameless.length > 0)
    log(
      `${plural(nameless.length, "company has", "companies have")} no name and will not be found, such as ${nameless[0]}.`,
    );
  return ids.map((id) => ({
    id,
    name: names[id],
    ticker: tickers[id] && parseTicker(tickers[id]).symbol,
    aliases: aliases[id],
  }));
}

function publicationDateOf(flag: unknown): string | undefined {
  const result = dateSchema.optional().safeParse(flag);
  if (!result.success) throw new InputError(`--date ${result.error.issues[0]?.message} (it is ${flag}).`);
  return result.data;
}

export const upload: Handler = async (invocation) => {
  const context = invocation.open();
  if (!invocation.flags.inProcess) checkServerCanRun(context.env);
  const date = publicationDateOf(invocation.flags.date);
  const files = await findFiles(invocation.args, context.data);
  const limits = limitsOf(
    parseSettings({ requestsPerMinute: invocation.flags.requestsPerMinute }, flagOf),
    context.env,
  );
  if (context.hasKey || !context.hasCluster) await proveKey(await context.caller(limits), ["D8442A"]);
  const tags = invocation.flags.tag as string[] | undefined;
  const chore: Chore = {
    kind: "upload",
    batches: files.map(({ path }) => [path]),
    tags,
    date,
    requestsPerMinute: limits.requestsPerMinute,
  };
  const outcomes = await perform(invocation, context, chore, files);
  const uploaded = outcomes?.flatMap(({ path, id }) => (id ? [{ path, id }] : []));
  return outcomes ? printOutcomes(invocation, outcomes, { uploaded }, ["Screen them with --category my_files."]) : 3;
};

export const search: Handler = async ({ args: [text = ""], flags, json, open, print }) => {
  const lake = await open({}, "local").openLake();
  const { segments, companies } = await readManifest(lake);
  if (segments.length === 0)
    throw new InputError(`${lake.location} has no documents of yours. Add some with \`smart-batching ingest PATH\`.`);
  const limit = Number(flags.limit ?? 10);
  if (!Number.isInteger(limit) || limit < 1 || limit > 100_000)
    throw new InputError(`--limit must be a whole number from 1 to 100000 (it is ${flags.limit}).`);
  const { startDate = "0001-01-01", endDate = "9999-12-31" } = parseSettings(
    { startDate: flags.startDate, endDate: flags.endDate },
    flagOf,
  );
  checkRange(startDate, endDate);
  const any_of = ((flags.company as string[] | undefined) ?? []).map((asked) => companyNamed(companies, asked));
  const terms = termsOf(text);
  if (terms.length === 0 && text.trim()) log("The text has only stop words, which match nothing.");
  const filters = requestFilters.parse({
    timestamp: { start: startDate, end: `${endDate}T23:59:59.999Z` },
    entity: { any_of },
  });
  const corpus = new Corpus(lake);
  const hits = await corpus.search({ text, filters, titles: true }, limit).finally(() => corpus.close());

  const rows = hits.map(({ detections, sentiment, ...hit }) => {
    const entity_ids = [...new Set(detections.map(({ id }) => id))].sort();
    return {
      date: hit.timestamp.slice(0, 10),
      ...hit,
      chunk_sentiment: sentiment,
      entity_ids,
      highlights: placesOf(hit.chunk_text, terms),
    };
  });
  if (json || hits.length === 0) return print(rows, () => ["Nothing matches."]);
  await write(hits.map((hit) => describeHit(hit, terms)).join("\n"));
};

function describeHit(hit: Hit, terms: string[]): string {
  const [open, close] = process.stdout.isTTY && !process.env.NO_COLOR ? ["\x1b[1;33m", "\x1b[0m"] : ["**", "**"];
  const first = placesOf(hit.chunk_text, terms)[0]?.[0] ?? 0;
  const from = first < PASSAGE_LENGTH / 2 ? 0 : hit.chunk_text.lastIndexOf(" ", first - PASSAGE_LENGTH / 4) + 1;
  const plain = printable(shorten(hit.chunk_text.slice(from), PASSAGE_LENGTH));
  const passage = placesOf(plain, terms).reduceRight(
    (text, [start, end]) => `${text.slice(0, start)}${open}${text.slice(start, end)}${close}${text.slice(end)}`,
    plain,
  );
  const date = `${hit.timestamp.slice(0, 10)}${hit.date_source === "file_modified" ? " (the file's date)" : ""}`;
  const place = [hit.doc_id, relative(".", hit.path), ...hit.section, ...(hit.page ? [`page ${hit.page}`] : [])].join(
    ", ",
  );
  return `${printable(`${date}  ${hit.headline}\n  ${place}`)}\n  ${from > 0 ? "…" : ""}${passage}\n`;
}
