import { InputError } from "../../lib/basics/errors.js";
import { type TaggedChunk, tag } from "../../lib/bigdata/rows.js";
import type { Document } from "../../lib/bigdata/schemas.js";
import { basketsOf, warningsOf } from "../../lib/lake/runs/job-findings.js";
import { gapsOf } from "../../lib/lake/runs/job-gaps.js";
import { fromSearchPlan, type SearchPlan, toSearchPlan } from "../../lib/lake/runs/plan-file.js";
import { type GapReport, gapReportOf } from "../../lib/lake/runs/report.js";
import { planRequests, rangeRequests, traitsOf } from "../../lib/lake/runs/requests.js";
import { FILL } from "../../lib/planning/limits.js";
import { DEFAULT_METHOD, unusedOptions } from "../../lib/planning/options.js";
import type { Basket } from "../../lib/planning/task.js";
import { checkQuestion, filtersOf } from "../options/question.js";
import { DEFAULT_PERCENTAGE, methodOf, parseSettings, rangeOf, type Settings } from "../options/settings.js";
import { RUN_ID, runInMemory, warningsTo, withCaller } from "./memory.js";
import type { CallOptions, ExecuteSearchOptions, PlanSearchOptions } from "./options.js";
import { idsOf } from "./universe.js";

export type SearchDocument = Document<TaggedChunk>;

/** A search that did not fetch all that it was asked for. Its `name` is `AbortError` if the signal ended it. */
export class IncompleteSearchError extends Error {
  override name = "IncompleteSearchError";
  /** What was fetched. Empty from `streamSearch`, which has already yielded it. */
  documents: SearchDocument[] = [];

  constructor(
    message: string,
    readonly gaps: GapReport[],
  ) {
    super(message);
  }
}

const DURABLE_ONLY = ["name", "batch", "refresh", "refetch", "local", "plan", "detach", "inProcess", "data"] as const;

function settingsOf({
  signal: _signal,
  onProgress: _progress,
  onWarning: _warning,
  ...options
}: CallOptions): Settings {
  const settings = parseSettings(options, String);
  const misplaced = DURABLE_ONLY.find((name) => settings[name] !== undefined);
  if (misplaced) throw new InputError(`${misplaced} is an option of durable runs. Use createClient().run for it.`);
  return settings;
}

/** Measures volume and plans the baskets. It searches nothing. */
export async function planSearch(options: PlanSearchOptions): Promise<SearchPlan> {
  const settings = settingsOf(options);
  const [window, filters, method] = [rangeOf(settings, String), filtersOf(settings), methodOf(settings)];
  checkQuestion(filters, settings.text?.length ? settings.text : [null], method.strategy);
  const warn = warningsTo(options);
  for (const name of unusedOptions(method)) warn(`${name} only shapes plans of the classic strategy.`);
  return withCaller(settings, options.signal, async (caller) => {
    const companies = await idsOf(settings, caller, warn);
    const question = {
      percentage: settings.chunkPercentage ?? 1,
      method,
      traits: traitsOf(filters),
      fill: FILL,
      exact: true,
    };
    const requests = rangeRequests(question, settings.text ?? [null], { companies, window });
    const { stores, stop } = await runInMemory(caller(), { requests, filters, companies }, options);
    options.signal?.throwIfAborted();
    if (stop) throw new Error(stop.message ?? "The budget does not cover planning. Raise it.");
    const parts = stores.map((store) => ({ text: store.job.text, baskets: basketsOf(store, RUN_ID, window) }));
    return toSearchPlan(parts, filters, method, settings.chunkPercentage);
  });
}

async function search(
  plan: SearchPlan,
  options: ExecuteSearchOptions,
  take: (documents: SearchDocument[]) => Promise<unknown>,
): Promise<void> {
  const settings = settingsOf(options);
  const { parts, filters, companies, ...read } = fromSearchPlan(plan);
  if (parts.length === 0) return;
  const method = methodOf(settings, { ...DEFAULT_METHOD, ...read.method });
  const question = {
    percentage: settings.chunkPercentage ?? DEFAULT_PERCENTAGE,
    method,
    traits: traitsOf(filters),
    fill: FILL,
  };
  const universe = new Set(companies);
  const keep = async ({ scope }: Basket, documents: Document[]): Promise<void> => {
    await take(
      tag(
        documents,
        method.basketFilteredEntities ? new Set(scope.companies) : universe,
        scope.companies,
        filters.match,
      ),
    );
  };
  const run = { requests: planRequests(question, parts), filters, companies, keep };
  const { stores, stop } = await withCaller(settings, options.signal, (caller) => runInMemory(caller(), run, options));

  const gaps = stores.flatMap((store) => {
    const survey = store.survey();
    for (const warning of warningsOf(store.job, survey)) warningsTo(options)(warning);
    return gapsOf(store, survey, RUN_ID, stop).gaps.map((gap) => gapReportOf(store.job.text, gap));
  });
  if (gaps.length === 0 && stop?.reason !== "failed") return;
  const cause = stop?.message ?? gaps[0]?.message;
  const error = new IncompleteSearchError(
    `The search has ${gaps.length} gaps. ${cause} This error's gaps and documents have the details.`,
    gaps,
  );
  throw options.signal?.aborted ? Object.assign(error, { name: "AbortError", cause: options.signal.reason }) : error;
}

/** Searches a plan's baskets and returns their documents. One that several baskets found is there several times. */
export async function executeSearch(plan: SearchPlan, options: ExecuteSearchOptions = {}): Promise<SearchDocument[]> {
  const documents: SearchDocument[] = [];
  await search(plan, options, async (batch) => documents.push(...batch)).catch((error: unknown) => {
    throw error instanceof IncompleteSearchError ? Object.assign(error, { documents }) : error;
  });
  return documents;
}

/** Like `executeSearch`, a document at a time. Searching waits for a slow loop, and ends when the loop is left. */
export async function* streamSearch(
  plan: SearchPlan,
  options: ExecuteSearchOptions = {},
): AsyncGenerator<SearchDocument> {
  const left = new AbortController();
  const signal = AbortSignal.any([left.signal, ...(options.signal ? [options.signal] : [])]);
  const pipe = new TransformStream<SearchDocument[], SearchDocument[]>();
  const writer = pipe.writable.getWriter();
  const searching = search(plan, { ...options, signal }, (batch) => writer.write(batch));
  const ended = searching.catch(() => {}).then(() => writer.close().catch(() => {}));
  try {
    for await (const batch of pipe.readable) yield* batch;
    await searching;
  } finally {
    left.abort();
    await ended;
  }
}

/** Merges documents with the same id, and keeps each chunk once, with all the companies found for it. */
export function deduplicateDocuments(documents: Iterable<SearchDocument>): SearchDocument[] {
  const merged = new Map<string, { document: SearchDocument; chunks: Map<number, TaggedChunk> }>();
  for (const document of documents) {
    const { chunks } = merged.get(document.id) ?? { chunks: new Map<number, TaggedChunk>() };
    if (!merged.has(document.id)) merged.set(document.id, { document, chunks });
    for (const chunk of document.chunks) {
      const first = chunks.get(chunk.cnum);
      chunks.set(
        chunk.cnum,
        first ? { ...first, entity_ids: [...new Set([...first.entity_ids, ...chunk.entity_ids])].sort() } : chunk,
      );
    }
  }
  return [...merged.values()].map(({ document, chunks }) => ({ ...document, chunks: [...chunks.values()] }));
}
