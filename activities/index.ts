// The steps over a lake. A worker registers them as activities, and `--in-process` calls them directly.

import { sum } from "../lib/basics/lists.js";
import { learnBilling } from "../lib/bigdata/subscription.js";
import { ExtractionFolder } from "../lib/lake/answers/extractions.js";
import { readLabelling } from "../lib/lake/answers/saved-labels.js";
import type { Lake } from "../lib/lake/lake.js";
import { namesIn } from "../lib/lake/names.js";
import { pacerFor } from "../lib/lake/pace.js";
import type { JobStore } from "../lib/lake/runs/job-store.js";
import { jobProgress, labelsDone, waitingFor } from "../lib/lake/runs/progress.js";
import { pastIn } from "../lib/lake/runs/receipts.js";
import { type Run, RunFolder } from "../lib/lake/runs/runs.js";
import { jobKey, openStore } from "../lib/lake/runs/work.js";
import { type Screen, ScreenFolder, type Service } from "../lib/lake/screens.js";
import { webhookFor } from "../lib/lake/webhooks.js";
import type { Caller, RequestEvent } from "../lib/paying/caller.js";
import type { Connection } from "../lib/paying/http.js";
import { reachOf } from "../lib/planning/jobs/adoption.js";
import type { Portion } from "../lib/planning/jobs/narrow.js";
import { isRefresh } from "../lib/planning/task.js";
import { runChoreBatch } from "./documents/chores.js";
import type { JobAccess } from "./fetch/session.js";
import { createFetchSteps } from "./fetch/steps.js";
import { labelsIn } from "./model/label-report.js";
import { compareClocks } from "./run/clock.js";
import { closeRun, publishJob, repair } from "./run/close.js";
import { followCorpus } from "./run/local.js";
import { closeNight, openNight } from "./run/night.js";
import { sendNotice } from "./run/notify.js";
import { openRun } from "./run/open.js";
import { overviewOf } from "./run/overview.js";
import type { JobRef, RunProgress, RunRef, Steps } from "./steps.js";

/** Stores remember what they have read, which spares a worker most of its reading. */
const CACHED_STORES = 16;

export interface Dependencies {
  lake: Lake;
  service: Service;
  http: Connection;
  /** The signal of the step that is calling. */
  signal(): AbortSignal;
  observe?: ((event: RequestEvent) => void) | undefined;
  lockPatienceMs?: number;
  /** What reaches the knowledge graph for a screen, if there is a key for that. */
  lookUps?: ((screen: Screen) => Promise<Caller | undefined>) | undefined;
  /** Where the settings of notifications and of the model server are read. Default: `process.env`. */
  env?: Record<string, string | undefined>;
}

interface OpenedJob {
  store: JobStore | undefined;
  portion: Portion | undefined;
}

export function createSteps(dependencies: Dependencies): Steps {
  const { lake, service, http, signal, observe, lockPatienceMs, lookUps, env = process.env } = dependencies;
  const pacer = pacerFor(lake, service);
  const screens = new Map<string, ScreenFolder>();
  const stores = new Map<string, OpenedJob>();

  const screenOf = (name: string): ScreenFolder => {
    const screen = screens.get(name) ?? new ScreenFolder(lake, name);
    screens.set(name, screen);
    return screen;
  };
  const folderOf = ({ screen, runId }: RunRef): RunFolder => new RunFolder(screenOf(screen), runId);
  const callerFor = (folder: RunFolder, { screen, kind, report }: Run): Caller => ({
    http,
    pacer,
    observe,
    account: folder.account,
    signal: signal(),
    // A local screen's budget is for its labels alone.
    limits: service === "local" ? { ...screen.limits, maxUsd: undefined } : screen.limits,
    background: kind === "backfill",
    isStopped: () => report !== undefined || folder.isCancelled(),
    lackOfRoom: () => lake.scratch.disk.lackOfRoom(),
  });

  async function openJob(folder: RunFolder, id: string): Promise<OpenedJob> {
    const key = `${folder.id} ${id}`;
    const opened = stores.get(key) ?? {
      store: await openStore(folder.screen, id, { runId: folder.id, lockPatienceMs }),
      portion: await folder.portion(id),
    };
    stores.delete(key);
    stores.set(key, opened);
    for (const old of [...stores.keys()].slice(0, -CACHED_STORES)) stores.delete(old);
    return opened;
  }

  async function accessTo(ref: JobRef): Promise<JobAccess | undefined> {
    const folder = folderOf(ref);
    const run = await folder.read();
    const id = run.jobs?.[ref.job];
    if (id === undefined) return undefined;
    const { store, portion } = await openJob(folder, id);
    if (!store) return undefined;
    return {
      ...callerFor(folder, run),
      runId: run.id,
      store,
      filters: run.screen.filters,
      // A refresh plans its searches from all of its counts, so it is taken up whole.
      within: isRefresh(store.job) ? store.job.window : reachOf([run.window], run.refresh),
      portion,
      settleOnly: run.settles?.includes(id),
      past: () => pastIn(folder.screen, store.job),
      planOnly: run.kind === "plan",
      learnt: folder.learnt,
      companies: async () => (await folder.screen.companies()).set,
      names: namesIn(lake, service),
      place: { disk: lake.scratch.disk, job: lake.where(jobKey(folder.screen, id)) },
    };
  }

  async function readProgress(ref: RunRef, jobsInFlight: number[]): Promise<RunProgress> {
    const folder = folderOf(ref);
    const { jobs = [] } = await folder.read();
    const unfinished: JobStore[] = [];
    for (const id of jobs.filter((_, place) => jobsInFlight.includes(place))) {
      const { store } = await openJob(folder, id);
      if (store && (await store.load())) unfinished.push(store);
    }
    const { chunks, confirmed } = await folder.account.read();
    const left = sum(unfinished, (store) => 1 - jobProgress(store).fraction);
    return {
      jobs_fetched: Number((jobsInFlight.length - left).toFixed(3)),
      chunks_fetched: chunks,
      cost_usd: confirmed.usd,
      waiting_for: await waitingFor(folder, unfinished),
      ...(await labelsDone(folder)),
    };
  }

  return {
    ...createFetchSteps(accessTo),
    readProgress,
    sendNotice: async (notice) => ({
      sent: await sendNotice(screenOf(notice.screen), notice, { env, signal: signal() }),
    }),
    closeNight: async (screen, fire) => closeNight(screenOf(screen), fire),
    openNight: async (night, fire) => openNight(screenOf(night.screen), night, fire, http),
    runChoreBatch: (id, batch) =>
      runChoreBatch(lake, { http, pacer, observe, signal: signal(), isStopped: () => false }, id, batch, env),
    async openRun(ref, from) {
      const folder = folderOf(ref);
      await repair(folder);
      const run = await folder.read();
      const searches = run.kind !== "label";
      if (searches && service === "local") await followCorpus(folder);
      if (searches && !(await folder.account.read()).billing) {
        const caller = { ...callerFor(folder, run), lackOfRoom: undefined };
        // Opening is never interrupted, so that even a cancelled run has jobs to report as gaps.
        await learnBilling({ ...caller, signal: new AbortController().signal, isStopped: () => false });
      }
      const tooEarly = searches && (await compareClocks(folder, run, http));
      const shape = await openRun(folder, from);
      const labels = labelsIn(run, await readLabelling(folder.screen));
      // A night fetches whatever its model does: nobody is there to mend it, and the labels can follow.
      const needsModel = labels && shape.jobs > 0 && run.kind !== "nightly";
      const step = { env, observe, signal: signal() };
      const stop =
        tooEarly || (needsModel && (await (await import("./model/model-check.js")).checkRunsModel(folder, step)));
      return { ...shape, ...(labels && { labels }), ...(stop && { stop }), overview: await overviewOf(folder) };
    },
    async labelRound(ref, { tries }) {
      const folder = folderOf(ref);
      const { labelRound } = await import("./model/label-round.js");
      const caller = await lookUps?.(await folder.screen.require());
      const lookingUp = caller && { ...caller, account: folder.account, signal: signal() };
      return labelRound(folder, { env, observe, tries, signal: signal(), lookUps: lookingUp });
    },
    async extractRound({ name, runId }, { tries }) {
      const { extractRound } = await import("./model/extract.js");
      return extractRound(new ExtractionFolder(lake, name, runId), { env, observe, tries, signal: signal(), lookUps });
    },
    async closeExtraction({ name, runId }, stop) {
      const { closeExtraction } = await import("./model/extract.js");
      const report = await closeExtraction(new ExtractionFolder(lake, name, runId), stop, lookUps);
      const { status, error, extracted, gaps, cost_usd } = report;
      return { status, error, extracted, gaps, cost_usd };
    },
    async publishWindow(ref, stop) {
      const folder = folderOf(ref);
      const { jobs, report } = await folder.read();
      const id = jobs?.[ref.job];
      stores.delete(`${ref.runId} ${id}`);
      return { rows_published: id === undefined || report ? 0 : await publishJob(folder, id, stop) };
    },
    async closeRun(ref, stop) {
      const report = await closeRun(folderOf(ref), stop);
      const { status, error, gaps, chunks_written, cost_usd } = report;
      const notifies = (await webhookFor(screenOf(ref.screen), report)) !== undefined;
      return { status, error, gaps: gaps.length, chunks_written, cost_usd: cost_usd ?? 0, notifies };
    },
  };
}
