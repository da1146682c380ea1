// A screen's unfinished jobs, a folder each under `work/`.
import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { parseTimestamp } from "../../bigdata/schemas.js";
import type { OpenJob } from "../../planning/jobs/request.js";
import { randomId } from "../../storage/files.js";
import type { ScreenFolder } from "../screens.js";
import { stageRows } from "../tables/staging.js";
import { firstKeptDay, readDrops } from "./dropped.js";
import { type JobRecords, JobStore } from "./job-store.js";
import { openJob } from "./records.js";

/** Longer than a request may take. A task that is locked past it belongs to a frozen process. */
const LOCK_PATIENCE_MS = 150_000;
/** After this the counts of a plan that was never run are too old to use. */
export const DRAFT_LIFE_MS = 86_400_000;

export const jobKey = (screen: ScreenFolder, id: string, ...parts: string[]): string =>
  screen.key("work", id, ...parts);
const draftKey = (screen: ScreenFolder, id: string): string => jobKey(screen, id, "draft.json");

export async function readJob(screen: ScreenFolder, id: string): Promise<OpenJob | undefined> {
  const stored = await screen.records.read(jobKey(screen, id, "job.json"), openJob);
  if (!stored) return undefined;
  const { held, ...job } = stored;
  return { ...job, earlierCompanies: held };
}

/**
 * The unfinished jobs. Drafts, which `plan` leaves, count only while they are fresh and ask with the same filters. The
 * caller holds the screen's lock.
 */
export async function openJobs(screen: ScreenFolder, filtersKey: string): Promise<OpenJob[]> {
  const folder = screen.key("work");
  const ids = new Set([...(await screen.records.list(folder)), ...(await screen.lake.files.folders(folder))]);
  const jobs: OpenJob[] = [];
  for (const id of ids) {
    const job = await readJob(screen, id);
    const draft = await screen.records.read(draftKey(screen, id), z.string());
    // A folder without its job is what a step wrote after the job had been cleared away.
    if (!job || (draft !== undefined && (await isStaleDraft(screen, job)))) await removeJob(screen, id);
    else if ((draft ?? filtersKey) === filtersKey) jobs.push(job);
  }
  return jobs;
}

async function isStaleDraft(screen: ScreenFolder, job: OpenJob): Promise<boolean> {
  // A job of format 1 does not say when it was made.
  const madeAt = job.createdAt ?? (await screen.lake.files.stat(draftKey(screen, job.id)))?.modified ?? 0;
  return Date.now() - madeAt > DRAFT_LIFE_MS;
}

export async function saveJob(screen: ScreenFolder, job: OpenJob, draftFiltersKey?: string): Promise<void> {
  if (draftFiltersKey !== undefined) await screen.records.write(draftKey(screen, job.id), draftFiltersKey);
  const { earlierCompanies, ...rest } = job;
  const stored: z.infer<typeof openJob> = { ...rest, held: earlierCompanies };
  await screen.records.write(jobKey(screen, job.id, "job.json"), stored);
}

export const isDraft = (screen: ScreenFolder, id: string): Promise<boolean> => screen.records.has(draftKey(screen, id));

export const confirmDraft = (screen: ScreenFolder, id: string): Promise<void> =>
  screen.records.remove(draftKey(screen, id));

/** The records go first, and all at once: while they are there, the files that they name must be too. */
export async function removeJob(screen: ScreenFolder, id: string): Promise<void> {
  await screen.records.remove(jobKey(screen, id));
  await screen.lake.files.remove(jobKey(screen, id));
}

export interface StoreOptions {
  /** The run whose rows this store stages. */
  runId: string;
  lockPatienceMs?: number | undefined;
}

/** The job's store, loaded. Nothing if the job has been cleared away. */
export async function openStore(
  screen: ScreenFolder,
  id: string,
  options: StoreOptions,
): Promise<JobStore<OpenJob> | undefined> {
  const job = await readJob(screen, id);
  const store = job && new JobStore(job, recordsOf(screen, job, options));
  return (await store?.load()) ? store : undefined;
}

function recordsOf(screen: ScreenFolder, job: OpenJob, options: StoreOptions): JobRecords {
  const { records, files, storage } = screen.lake;
  const keyOf = (name: string): string => jobKey(screen, job.id, `${name}.json`);
  return {
    async names() {
      const names = (await records.list(jobKey(screen, job.id))).map((name) => name.replace(/\.json$/, ""));
      return names.includes("job") ? names : undefined;
    },
    read: (name, schema) => records.read(keyOf(name), schema),
    create: (name, value) => records.create(keyOf(name), value),
    write: (name, value) => records.write(keyOf(name), value),
    async lockTask(id, signal) {
      const deadline = Date.now() + (options.lockPatienceMs ?? LOCK_PATIENCE_MS);
      while (Date.now() < deadline && (await records.has(keyOf("job")))) {
        const held = await storage.locks.tryLock(jobKey(screen, job.id, `${id}.lock`));
        if (held) return () => held.release();
        await sleep(50, undefined, { signal });
      }
      return async () => {};
    },
    async keepRows(id, basket, documents) {
      // A batch or an audit of a job that is older than a drop can still bring the dropped days.
      const firstKept = firstKeptDay((await readDrops(screen)).filter(({ at }) => at >= (job.createdAt ?? 0)));
      const kept = documents.filter(({ timestamp }) => parseTimestamp(timestamp) >= firstKept * 1000);
      const { from, ...staged } = await stageRows(screen, job, basket, kept, options.runId);
      // Attempts never share a file: the outcome that is stored first says whose rows count.
      const name = `rows-${id}-${randomId()}.staged`;
      await files.put(from, jobKey(screen, job.id, name)).catch((error: unknown) => {
        screen.lake.scratch.remove(from);
        throw error;
      });
      return { file: name, ...staged };
    },
  };
}
