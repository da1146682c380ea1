// The steps over a lake. A worker registers them as activities, and `--in-process` calls them directly.
import type { Connection } from "../lib/bigdata/http.js";
import { paceSchema } from "../lib/bigdata/pace.js";
import type { JobStore } from "../lib/lake/job-store.js";
import type { Lake } from "../lib/lake/lake.js";
import { namesIn } from "../lib/lake/names.js";
import { pastIn } from "../lib/lake/receipts.js";
import { RunFolder } from "../lib/lake/runs.js";
import { ScreenFolder, type Service } from "../lib/lake/screens.js";
import { openStore } from "../lib/lake/work.js";
import { reachOf } from "../lib/planning/adoption.js";
import type { Part } from "../lib/planning/narrow.js";
import { sharedInFile } from "../lib/storage/shared.js";
import { learnBilling } from "./billing.js";
import { runChoreBatch } from "./chores.js";
import { closeRun, publishWindow, repair } from "./close.js";
import { createFetchSteps } from "./fetch.js";
import { followCorpus } from "./local.js";
import { openNight } from "./night.js";
import { openRun } from "./open.js";
import { Pacer } from "./pacer.js";
import type { Caller, RequestEvent, Session } from "./session.js";
import type { JobRef, RunRef, Steps } from "./steps.js";

/** Stores remember what they have read, which spares a worker most of its reading. */
const CACHED_STORES = 16;

export interface Dependencies {
  lake: Lake;
  service: Service;
  http: Connection;
  /** The signal of the step that is calling. */
  signal(): AbortSignal;
  observe?: ((event: RequestEvent) => void) | undefined;
  claimPatienceMs?: number;
}

export function pacerFor(lake: Lake, service: Service): Pacer {
  return new Pacer(sharedInFile(lake.path("state", service, "pace.json"), paceSchema));
}

export function createSteps({ lake, service, http, signal, observe, claimPatienceMs }: Dependencies): Steps {
  const pacer = pacerFor(lake, service);
  const screens = new Map<string, ScreenFolder>();
  const stores = new Map<string, { store: JobStore; part: Part | undefined }>();

  const screenOf = (name: string): ScreenFolder => {
    const screen = screens.get(name) ?? new ScreenFolder(lake, name);
    screens.set(name, screen);
    return screen;
  };
  const folderOf = ({ screen, runId }: RunRef): RunFolder => new RunFolder(screenOf(screen), runId);
  const callerFor = (folder: RunFolder, { screen, kind, report } = folder.read()): Caller => ({
    ...{ http, pacer, observe, account: folder.account, limits: screen.limits, signal: signal() },
    background: kind === "backfill",
    isStopped: () => report !== undefined || folder.isCancelled(),
  });

  function sessionFor(ref: JobRef): Session | undefined {
    const folder = folderOf(ref);
    const run = folder.read();
    const id = run.jobs?.[ref.job] ?? "";
    const key = `${run.id} ${id}`;
    const { store, part } = stores.get(key) ?? {
      store: openStore(folder.screen, id, { runId: run.id, claimPatienceMs }),
      part: folder.part(id),
    };
    stores.delete(key);
    if (!store?.shelf.exists()) return undefined;
    stores.set(key, { store, part });
    for (const old of [...stores.keys()].slice(0, -CACHED_STORES)) stores.delete(old);
    return {
      ...callerFor(folder, run),
      runId: run.id,
      store,
      filters: run.screen.filters,
      // A refresh plans its searches from all of its counts, so it is taken up whole.
      within: store.job.baselines ? store.job.window : reachOf([run.window], run.refresh),
      part,
      settleOnly: run.settles?.includes(id),
      past: () => pastIn(folder.screen, store.job),
      planOnly: run.kind === "plan",
      learnt: folder.learnt,
      companies: () => folder.screen.companies().set,
      names: namesIn(lake, service),
    };
  }

  return {
    ...createFetchSteps(sessionFor),
    openNight: async (night, fire) => openNight(screenOf(night.screen), night, fire),
    runChoreBatch: (id, batch) =>
      runChoreBatch(lake, { http, pacer, observe, signal: signal(), isStopped: () => false }, id, batch),
    async openRun(ref, from) {
      const folder = folderOf(ref);
      await repair(folder);
      if (service === "local") await followCorpus(folder);
      if (!folder.account.read().billing) {
        // Opening is never interrupted, so that even a cancelled run has jobs to report as gaps.
        await learnBilling({ ...callerFor(folder), signal: new AbortController().signal, isStopped: () => false });
      }
      return openRun(folder, from);
    },
    async publishWindow(ref, stop) {
      const folder = folderOf(ref);
      const { jobs, report } = folder.read();
      const id = jobs?.[ref.job] ?? "";
      stores.delete(`${ref.runId} ${id}`);
      if (!report) await publishWindow(folder, id, stop);
    },
    async closeRun(ref, stop) {
      const { status, error } = await closeRun(folderOf(ref), stop);
      return { status, error };
    },
  };
}
