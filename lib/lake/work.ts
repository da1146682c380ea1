// A screen's unfinished jobs, a folder each under `work/`.
import { existsSync, mkdirSync, renameSync, rmSync, statSync } from "node:fs";
import { open } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import type { OpenJob } from "../planning/jobs.js";
import { createJson, listNames, randomId, readJson, replaceJson, saveJson } from "../storage/files.js";
import { tryLock } from "../storage/lock.js";
import { JobStore, type Shelf } from "./job-store.js";
import { openJob } from "./records.js";
import type { ScreenFolder } from "./screens.js";
import { stageRows } from "./staging.js";

/** Longer than a request may take. A claim held past it belongs to a frozen process. */
const CLAIM_PATIENCE_MS = 150_000;
/** After this the counts of a plan that was never run are too old to use. */
const DRAFT_LIFE_MS = 86_400_000;

export const jobFolder = (screen: ScreenFolder, id: string): string => screen.path("work", id);
const draftOf = (screen: ScreenFolder, id: string): string => join(jobFolder(screen, id), "draft.json");

export function readJob(screen: ScreenFolder, id: string): OpenJob | undefined {
  return readJson(join(jobFolder(screen, id), "job.json"), openJob);
}

/** The unfinished jobs. Drafts, which `plan` leaves, count only while they are fresh and ask with the same filters. */
export function openJobs(screen: ScreenFolder, filtersKey: string): OpenJob[] {
  return listNames(screen.path("work")).flatMap((id) => {
    const draft = readJson(draftOf(screen, id), z.string());
    if (draft !== undefined && Date.now() - statSync(draftOf(screen, id)).mtimeMs > DRAFT_LIFE_MS)
      removeJob(screen, id);
    return (draft ?? filtersKey) === filtersKey ? (readJob(screen, id) ?? []) : [];
  });
}

export function saveJob(screen: ScreenFolder, job: OpenJob, draftFiltersKey?: string): void {
  mkdirSync(jobFolder(screen, job.id), { recursive: true });
  if (draftFiltersKey !== undefined) saveJson(draftOf(screen, job.id), draftFiltersKey);
  saveJson(join(jobFolder(screen, job.id), "job.json"), job);
}

export const isDraft = (screen: ScreenFolder, id: string): boolean => existsSync(draftOf(screen, id));

export function confirmDraft(screen: ScreenFolder, id: string): void {
  rmSync(draftOf(screen, id), { force: true });
}

export function removeJob(screen: ScreenFolder, id: string): void {
  // Half a folder would look like a job with searches still to do, so it is moved away in one step.
  const gone = screen.lake.temporary();
  if (existsSync(jobFolder(screen, id))) renameSync(jobFolder(screen, id), gone);
  rmSync(gone, { recursive: true, force: true });
}

export interface StoreOptions {
  /** The run whose rows this store stages. */
  runId: string;
  claimPatienceMs?: number | undefined;
}

export function openStore(screen: ScreenFolder, id: string, options: StoreOptions): JobStore<OpenJob> | undefined {
  const job = readJob(screen, id);
  return job && new JobStore(job, shelfFor(screen, job, options));
}

function shelfFor(screen: ScreenFolder, job: OpenJob, options: StoreOptions): Shelf {
  const folder = jobFolder(screen, job.id);
  const exists = (): boolean => existsSync(join(folder, "job.json"));
  const file = (name: string): string => join(folder, `${name}.json`);
  return {
    exists,
    read: (name, schema) => readJson(file(name), schema),
    create: (name, value) => createJson(file(name), value),
    write: (name, value) => replaceJson(file(name), value),
    async claim(name, signal) {
      const deadline = Date.now() + (options.claimPatienceMs ?? CLAIM_PATIENCE_MS);
      while (exists() && Date.now() < deadline) {
        const held = tryLock(join(folder, `${name}.lock`));
        if (held) return held.release;
        await sleep(30, undefined, { signal });
      }
      return () => {};
    },
    async keepRows(id, basket, documents) {
      const { from, ...staged } = await stageRows(screen, job, basket, documents, options.runId);
      // Attempts never share a file: the outcome that is stored first says whose rows count.
      const name = `rows-${id}-${randomId()}.staged`;
      const handle = await open(from, "r+");
      await handle.sync().finally(() => handle.close());
      renameSync(from, join(folder, name));
      return { file: name, ...staged };
    },
  };
}
