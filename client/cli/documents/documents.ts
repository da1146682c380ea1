// Commands on the user's own documents: ingest, forget and upload.

import { relative, resolve } from "node:path";
import { InputError } from "../../../lib/basics/errors.js";
import { sum } from "../../../lib/basics/lists.js";
import { proveKey } from "../../../lib/bigdata/lookup.js";
import { forgetVectors } from "../../../lib/corpus/meaning/embed.js";
import { findDocuments, findFiles } from "../../../lib/documents/find.js";
import { ocrLanguageOf } from "../../../lib/documents/read.js";
import type { ListOptions } from "../../../lib/input/companies/universe.js";
import { dateSchema, flagOf } from "../../../lib/input/values.js";
import type { Chore, FileOutcome } from "../../../lib/lake/documents/chores.js";
import { checkServerCanRun } from "../../../worker/server.js";
import type { Context } from "../../context.js";
import { startChore } from "../../documents/chores.js";
import {
  canBeFound,
  doubtsAbout,
  type OwnUniverse,
  readOwnUniverse,
  registerOf,
  saveCodes,
} from "../../documents/companies.js";
import { companiesWith, companyNamed, forgetDocuments, notesOn, prune } from "../../documents/corpus.js";
import { embeddingFor } from "../../documents/embedding.js";
import { count, dollars, plural } from "../../format.js";
import { limitsOf, parseSettings } from "../../options/settings.js";
import { describeUniverse, readingOptions } from "../../runs/prepare.js";
import { type Handler, type Invocation, log, onInterrupt } from "../invocation.js";
import { showStatus } from "../watch.js";

const BATCH = { files: 200, bytes: 64 * 2 ** 20 };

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
    const { files, of, documents, embedded } = await progress();
    if (embedded?.of) {
      const describe = (): string => `${count(embedded.done)} of ${plural(embedded.of, "chunk")} embedded`;
      return { fraction: embedded.done / embedded.of, phase: "embed", describe };
    }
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
  const files = outcomes.filter(({ embedding }) => !embedding).length;
  print({ status, files, added, unchanged, failed, ...more }, () => [
    ...failed.map(({ path, reason }) => (path ? `${relative(".", path)}: ${reason}` : reason)),
    `${plural(files, "file")}: ${plural(added, "new document")}, ${count(unchanged)} already there, ${plural(failed.length, "problem")}`,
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
  const found = await findDocuments(args, context.data, { mayBeEmpty: flags.prune === true });
  for (const note of found.notes) log(note);
  // The list of companies may lie among the documents, and is none.
  const files = found.files.filter((file) => path === undefined || file.path !== resolve(path));
  const list = path ? await readCompanies(context, path, { idColumn, exchange }) : undefined;
  const companies = list?.companies;
  const known = await companiesWith(context, companies ?? []);
  const register = list?.register ?? (await registerOf(context));
  const filer = filerName === undefined ? undefined : companyNamed(known, filerName, register.codes);
  const embed = await embeddingFor(context, flags);
  const pruned = flags.prune ? await prune(context, args) : [];
  if (list) await saveCodes(context, register);
  const chore: Chore = {
    kind: "ingest",
    batches: [...batchesOf(files), ...(embed ? [[]] : [])],
    companies,
    date,
    filer,
    ocrLanguage,
    embed,
  };
  const outcomes = chore.batches.length > 0 ? await perform(invocation, context, chore, files) : [];
  if (!outcomes) return 3;
  const notes = notesOn(outcomes, known);
  for (const warning of notes.warnings) log(`Warning: ${warning}`);
  const removed = pruned.length + sum(outcomes, (file) => file.removed ?? 0);
  if (removed > 0) await forgetVectors(await context.openLake());
  const { embedding } = outcomes.at(-1) ?? {};
  return printOutcomes(
    invocation,
    outcomes,
    {
      removed,
      ...notes,
      left_out: found.notes,
      ...(embedding && { embedded: embedding.chunks, cost_usd: embedding.usd }),
    },
    [
      ...(embedding
        ? [`Embedded ${plural(embedding.chunks, "chunk")}${embedding.usd > 0 ? ` for ${dollars(embedding.usd)}` : ""}.`]
        : []),
      ...(removed > 0 ? [`Removed ${plural(removed, "document")} of files that have changed or are gone.`] : []),
      'Try: smart-batching search "some words"',
    ],
  );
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

async function readCompanies(context: Context, path: string, options: ListOptions): Promise<OwnUniverse> {
  const list = await readOwnUniverse(context, path, readingOptions(context, options, limitsOf({}, context.env)));
  describeUniverse(list, log);
  if (!list.companies.some(canBeFound))
    throw new InputError(`${path} has no names to look for. Add a column called name.`);
  for (const doubt of doubtsAbout(list)) log(doubt);
  return list;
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
