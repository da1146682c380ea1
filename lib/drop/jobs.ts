// What a drop takes of unfinished jobs, whose stored replies hold text too.
import { entryFor } from "../lake/runs/job-findings.js";
import { recordEntry } from "../lake/runs/ledger.js";
import { isDraft, jobKey, openStore, readJob, removeJob } from "../lake/runs/work.js";
import type { ScreenFolder } from "../lake/screens.js";
import { type Engine, literal, PARQUET, parquetFiles } from "../lake/sql/engine.js";
import { localFiles, storeFile } from "../lake/sql/local-files.js";
import type { OpenJob } from "../planning/jobs/request.js";
import { isRefresh } from "../planning/task.js";
import type { Cut } from "./cut.js";

/** A folder without its job is what a step wrote after the job had been cleared away. */
export async function jobsTouchedBy(screen: ScreenFolder, cut: Cut): Promise<{ id: string; job?: OpenJob }[]> {
  const folder = screen.key("work");
  const ids = new Set([...(await screen.records.list(folder)), ...(await screen.lake.files.folders(folder))]);
  const touched = [];
  for (const id of ids) {
    const job = await readJob(screen, id);
    if (!job) touched.push({ id });
    else if (cut.takesSomeOf(job.window)) touched.push({ id, job });
  }
  return touched;
}

/** A job that also has later days stays, with what it has paid for of those. The caller holds the publishing lock. */
export function dropJobs(engine: Engine, screen: ScreenFolder, cut: Cut, before: number): Promise<void> {
  return screen.locked(async () => {
    for (const { id, job } of await jobsTouchedBy(screen, cut)) {
      if (job && isRefresh(job)) await forgetRefresh(screen, id);
      else if (!job || job.window.end < before || (await isDraft(screen, id))) await removeJob(screen, id);
      else await shorten(engine, screen, job, cut);
    }
  });
}

/** A refresh is only ever taken up whole. Without its entry, the lookback of the kept days is owed again. */
async function forgetRefresh(screen: ScreenFolder, id: string): Promise<void> {
  for (const folder of ["receipts", "ledger"]) await screen.records.remove(screen.key(folder, `${id}.json`));
  await removeJob(screen, id);
}

async function shorten(engine: Engine, screen: ScreenFolder, job: OpenJob, cut: Cut): Promise<void> {
  const { lake } = screen;
  await enterAsGaps(screen, job);
  const staged = (await lake.files.list(jobKey(screen, job.id))).filter(({ name }) => name.endsWith(".staged"));
  for (const key of staged.map(({ name }) => jobKey(screen, job.id, name))) {
    const rows = parquetFiles(await localFiles(engine, lake, [key]));
    const path = engine.scratch.path();
    await engine.run(`COPY (FROM ${rows} WHERE NOT (${cut.condition})) TO ${literal(path)} (${PARQUET})`);
    await storeFile(engine, lake, path, key);
  }
}

/** Only its ledger entry tells a run that a job no longer answers for some days, and a killed run may have left none. */
async function enterAsGaps(screen: ScreenFolder, job: OpenJob): Promise<void> {
  if (await screen.records.has(screen.key("ledger", `${job.id}.json`))) return;
  const store = await openStore(screen, job.id, { runId: "" });
  if (!store) return;
  const survey = store.survey();
  const cause = { reason: "not_reached" as const, message: "The run ended before this.", expected: 0 };
  const gaps = job.cells.map((cell) => ({ ...cell, ...cause }));
  await recordEntry(screen, entryFor(job, survey, survey.done[0]?.finding.runId ?? "", { gaps, finished: false }));
}
