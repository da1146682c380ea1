// The workflow's steps and orchestration, over memory in place of a lake.
import { setMaxListeners } from "node:events";
import type { JobAccess } from "../../activities/fetch/session.js";
import { createFetchSteps } from "../../activities/fetch/steps.js";
import type { Stop } from "../../activities/steps.js";
import { sum } from "../../lib/basics/lists.js";
import { sharedInMemory } from "../../lib/basics/shared.js";
import { clockWarning, serviceNow } from "../../lib/bigdata/clock.js";
import { connectToApi, credentialsFrom } from "../../lib/bigdata/connection.js";
import type { Filters } from "../../lib/bigdata/filters.js";
import { checkKnown, proveKey } from "../../lib/bigdata/lookup.js";
import type { Document } from "../../lib/bigdata/schemas.js";
import { budgetNotes, learnBilling } from "../../lib/bigdata/subscription.js";
import { type JobRecords, JobStore } from "../../lib/lake/runs/job-store.js";
import { jobProgress } from "../../lib/lake/runs/progress.js";
import { byBothClocks, fillFor } from "../../lib/lake/runs/requests.js";
import { accountSchema } from "../../lib/paying/account.js";
import type { Caller } from "../../lib/paying/caller.js";
import { paceSchema } from "../../lib/paying/pace.js";
import { Pacer } from "../../lib/paying/pacer.js";
import { workFor } from "../../lib/planning/jobs/jobs.js";
import { NO_PAST } from "../../lib/planning/jobs/receipts.js";
import type { Request } from "../../lib/planning/jobs/request.js";
import { FILL, MAX_NAMES } from "../../lib/planning/limits.js";
import type { Basket } from "../../lib/planning/task.js";
import { fetchJob } from "../../workflows/fetch-job.js";
import { inProcessHost } from "../../workflows/in-process.js";
import { limitsOf, type Settings } from "../options/settings.js";
import type { CallOptions } from "./options.js";

export const RUN_ID = "library";

/** One for each service, so that calls made side by side share its rate limit. */
const pacers = new Map<string, Pacer>();

export const warningsTo = ({ onWarning }: CallOptions): ((message: string) => void) =>
  onWarning ?? ((message) => process.emitWarning(message, "SmartBatchingWarning"));

/** Runs `work` with a connection to the service, which is cut when `stop` fires. */
export async function withCaller<T>(
  settings: Settings,
  stop: AbortSignal | undefined,
  work: (caller: () => Caller) => Promise<T>,
): Promise<T> {
  let opened: Caller | undefined;
  const ended = new AbortController();
  const signal = AbortSignal.any([ended.signal, ...(stop ? [stop] : [])]);
  setMaxListeners(0, signal);
  signal.addEventListener("abort", () => void opened?.http.close(), { once: true });
  const open = (): Caller => {
    const { apiKey = process.env.BIGDATA_API_KEY, apiBaseUrl = process.env.BIGDATA_API_BASE_URL } = settings;
    const credentials = credentialsFrom(apiKey, apiBaseUrl);
    const pacer = pacers.get(credentials.baseUrl) ?? new Pacer(sharedInMemory(paceSchema.parse({})));
    pacers.set(credentials.baseUrl, pacer);
    const [account, limits] = [sharedInMemory(accountSchema.parse({})), limitsOf(settings, process.env)];
    return { http: connectToApi(credentials), pacer, account, limits, signal, isStopped: () => signal.aborted };
  };
  try {
    stop?.throwIfAborted();
    return await work(() => {
      opened ??= open();
      return opened;
    });
  } finally {
    ended.abort();
  }
}

export interface MemoryRun {
  requests: Request[];
  filters: Filters;
  companies: string[];
  /** Takes each reply's documents. Without it, nothing is searched. */
  keep?: (basket: Basket, documents: Document[]) => Promise<void>;
}

export async function runInMemory(
  caller: Caller,
  run: MemoryRun,
  options: CallOptions,
): Promise<{ stores: JobStore[]; stop?: Stop }> {
  const checked = run.companies.slice(0, MAX_NAMES);
  const proof = await proveKey(caller, checked);
  const warning = proof.warning ?? checkKnown(checked, proof.unknown);
  if (warning) warningsTo(options)(warning);
  const billing = await learnBilling(caller);
  for (const note of budgetNotes(caller.limits, billing)) warningsTo(options)(note);
  const fill = run.keep ? fillFor(caller.limits, billing) : FILL;
  const serviceAt = serviceNow(caller.http);
  const wrongClock = clockWarning(Date.now() / 1000, serviceAt);
  if (wrongClock) warningsTo(options)(wrongClock);
  const jobs = byBothClocks(run.requests, serviceAt).flatMap(
    (request) => workFor({ ...request, fill }, [], []).created,
  );
  const stores = jobs.map((job) => new JobStore({ ...job, census: false }, recordsInMemory(run.keep)));
  const companies = new Set(run.companies);
  const learnt = sharedInMemory({});
  const accesses = stores.map((store): JobAccess => {
    const { filters, keep } = run;
    return {
      ...caller,
      runId: RUN_ID,
      store,
      filters,
      within: store.job.window,
      planOnly: !keep,
      learnt,
      past: async () => NO_PAST,
      companies: async () => companies,
    };
  });
  const steps = createFetchSteps(async ({ job }) => accesses[job]);
  const reporting =
    (step: typeof steps.searchBasket): typeof step =>
    (job, task) =>
      step(job, task).finally(async () => {
        if (!options.onProgress) return;
        const { requests, chunks, confirmed } = await caller.account.read();
        const fraction = sum(stores, (store) => jobProgress(store).fraction) / stores.length;
        options.onProgress({
          fraction,
          requests,
          chunksFetched: chunks,
          units: confirmed.units,
          costUsd: confirmed.usd,
        });
      });
  const reported = { measureVolume: reporting(steps.measureVolume), searchBasket: reporting(steps.searchBasket) };
  const host = inProcessHost({ ...steps, ...reported }, caller.signal);
  for (const job of stores.keys()) {
    const { stop } = await fetchJob(host, { screen: "", runId: RUN_ID, job, places: caller.limits.maxWorkers });
    if (stop) return { stores, stop };
  }
  return { stores };
}

function recordsInMemory(keep: MemoryRun["keep"]): JobRecords {
  const records = new Map<string, unknown>();
  return {
    // The one store that writes these has nothing to catch up on.
    names: async () => [],
    read: async <T>(name: string) => records.get(name) as T | undefined,
    create: async (name, value) => !records.has(name) && Boolean(records.set(name, value)),
    write: async (name, value) => void records.set(name, value),
    lockTask: async () => async () => {},
    keepRows: async (_id, basket, documents) => void (await keep?.(basket, documents)),
  };
}
