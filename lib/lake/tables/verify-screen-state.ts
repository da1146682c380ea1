// Checks all that a screen keeps beside its question and its ledger: settings, runs, unfinished jobs and receipts.
import { z } from "zod";
import { accountSchema } from "../../paying/account.js";
import { readLabelling } from "../answers/saved-labels.js";
import { readDrops } from "../runs/dropped.js";
import { receiptsSchema } from "../runs/receipts.js";
import { ids } from "../runs/records.js";
import { RunFolder } from "../runs/runs.js";
import { jobKey, openStore } from "../runs/work.js";
import { readSchedule, type ScreenFolder } from "../screens.js";
import { type FileChecks, RESTORE_OR } from "./verify-files.js";

const DELETE = `${RESTORE_OR} delete it`;
const LOSES_SPEND = `${DELETE}: \`status\` then leaves out what it had counted of the spending.`;

/** `dataOption` ends each suggested command. */
export async function checkScreenState(checks: FileChecks, screen: ScreenFolder, dataOption: string): Promise<void> {
  await checkSettings(checks, screen, dataOption);
  for (const id of await screen.records.list(screen.key("runs"))) await checkRun(checks, new RunFolder(screen, id));
  for (const id of await screen.records.list(screen.key("work"))) await checkJob(checks, screen, id);
  for (const name of await screen.records.list(screen.key("receipts"))) {
    const next = `${DELETE}: a search for late documents of its days then costs more.`;
    await checks.record(screen.key("receipts", name), next, receiptsSchema);
  }
}

async function checkSettings(checks: FileChecks, screen: ScreenFolder, dataOption: string): Promise<void> {
  const again = (command: string, flags: string): string =>
    `${DELETE} and give this again: smart-batching ${command} ${screen.name} ${flags}${dataOption}`;
  const relabel = `${again("label", "--labels FILE --model MODEL")} (stored answers are not paid for again)`;
  await checks.reading(() => readLabelling(screen), relabel);
  await checks.reading(() => readSchedule(screen), again("schedule create", "--cron CRON"));
  await checks.reading(() => readDrops(screen), again("drop", "--before DATE"));
  await checks.record(screen.key("notify.json"), `${DELETE} and give --notify again.`);
  await checks.record(screen.key("planning.json"), LOSES_SPEND, accountSchema);
  await checks.record(screen.key("tickers.json"), `${DELETE}: a run with the universe's file writes it anew.`);
  // Without it a run would take all rows to be tagged.
  await checks.record(screen.key("tagged.json"), "The next run writes it anew, at no cost.", z.int());
  for (const name of ["months.json", "told.json", "counts.json", "corpus.json"])
    await checks.record(screen.key(name), "Delete it. A run writes it anew when it needs it.");
  for (const name of await screen.records.list(screen.key()))
    if (name.endsWith(".json")) await checks.record(screen.key(name), "Restore it from a backup.");
}

async function checkRun(checks: FileChecks, folder: RunFolder): Promise<void> {
  const next = `${RESTORE_OR} delete the folder ${folder.key()}: its rows stay, and \`status\` no longer has the run or its cost.`;
  const isRecorded = await folder.screen.records.has(folder.key("run.json"));
  const run = isRecorded ? await checks.reading(() => folder.read(), next) : undefined;
  await checks.record(folder.key("account.json"), LOSES_SPEND, accountSchema);
  if (run && !run.report) {
    await checks.reading(() => folder.plannedBaskets(), next);
    for (const job of run.jobs ?? []) await checks.reading(() => folder.portion(job), next);
  }
  await checks.recordsUnder(folder.key(), run?.report ? "Delete it. Its run has ended." : next);
}

async function checkJob(checks: FileChecks, screen: ScreenFolder, id: string): Promise<void> {
  const folder = jobKey(screen, id);
  const next = `${RESTORE_OR} delete the folder ${folder}: a run then fetches again what that job had not published.`;
  await checks.recordsUnder(folder, next);
  const store = await checks.reading(() => openStore(screen, id, { runId: "" }), next);
  if (!store) return;
  const merged = await checks.reading(async () => new Set(await store.records.read("merged", ids)), next);
  if (!merged) return;
  const staged = store.survey().done.flatMap(({ finding }) => finding.search?.rows?.file ?? []);
  for (const file of staged.filter((name) => !merged.has(name)))
    await checks.parquet(jobKey(screen, id, file), next, { isNamed: true });
}
