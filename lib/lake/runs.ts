// A run's record: what was asked, the jobs that it became, and its report. It outlives Temporal's history.
import { existsSync } from "node:fs";
import { z } from "zod";
import { type Account, accountSchema, spent } from "../bigdata/account.js";
import { isLasting } from "../planning/coverage.js";
import type { Part } from "../planning/narrow.js";
import { hashOf, listNames, randomId, readJson, saveJson } from "../storage/files.js";
import { type Shared, sharedInFile } from "../storage/shared.js";
import * as records from "./records.js";
import { type Report, reportSchema } from "./report.js";
import { type Screen, type ScreenFolder, screenSchema } from "./screens.js";

const runSchema = z.object({
  id: z.string(),
  /** The same for the same command, so that giving it twice makes one run. */
  key: z.string(),
  kind: z.enum(["run", "backfill", "nightly", "plan"]),
  engine: z.enum(["temporal", "in-process"]),
  screen: screenSchema,
  window: records.window,
  refresh: records.window.optional(),
  /** Fetches the window again, whatever the ledger says. */
  refetch: z.boolean().optional(),
  /** When the refetch was first asked for, in milliseconds. A try that was stopped goes on from there. */
  refetchSince: z.number().optional(),
  /** What the command should tell its user again at the end, among the report's warnings. */
  notes: z.array(z.string()).optional(),
  /** The hash of a saved plan, whose baskets are in `baskets.json` beside this record. */
  plan: z.string().optional(),
  /** Set where a schedule chose the workflow's id. */
  workflowId: z.string().optional(),
  startedAt: z.iso.datetime(),
  jobs: z.array(z.string()).optional(),
  /** Those of the jobs that the run only collects and publishes. */
  settles: z.array(z.string()).optional(),
  /** Set while the jobs are only those that earlier runs left unfinished. */
  moreToPlan: z.boolean().optional(),
  report: reportSchema.optional(),
});

const planned = z.array(z.object({ text: z.string().nullable(), baskets: z.array(records.basket) }));

const partSchema = z.object({ unwanted: z.array(records.cell), dropped: z.array(records.cell) });

const learntSchema = z.object({
  /** The number of chunks at which replies have been cut. */
  cap: z.int().optional(),
  /** Whether a search has had to be split to fit the budget. */
  isBudgetTight: z.boolean().optional(),
});

export type Learnt = z.infer<typeof learntSchema>;
export type Run = z.infer<typeof runSchema>;
export type PlannedBaskets = z.infer<typeof planned>;
export type RunRequest = Pick<
  Run,
  "kind" | "engine" | "screen" | "window" | "refresh" | "refetch" | "notes" | "workflowId"
> & {
  plan?: PlannedBaskets | undefined;
  /** What to save as the screen, where that differs from what this run does. */
  save?: Screen | undefined;
};

export class RunFolder {
  readonly account: Shared<Account>;
  readonly learnt: Shared<Learnt>;

  constructor(
    readonly screen: ScreenFolder,
    readonly id: string,
  ) {
    this.account = sharedInFile(this.path("account.json"), accountSchema);
    this.learnt = sharedInFile(this.path("learnt.json"), learntSchema);
  }

  path(...parts: string[]): string {
    return this.screen.path("runs", this.id, ...parts);
  }

  read(): Run {
    const run = readJson(this.path("run.json"), runSchema);
    if (!run) throw new Error(`${this.path("run.json")} is missing. Do all workers share the data directory?`);
    return run;
  }

  /** The caller holds the screen's lock. */
  change(changes: Partial<Run>): Run {
    const run = { ...this.read(), ...changes };
    saveJson(this.path("run.json"), run);
    return run;
  }

  close(report: Report): Promise<Run> {
    return this.screen.locked(() => this.change({ report }));
  }

  plannedBaskets(): PlannedBaskets | undefined {
    return readJson(this.path("baskets.json"), planned);
  }

  /** What the run wants of a job that it has taken up. Nothing, if it wants all of it. */
  part(job: string): Part | undefined {
    return readJson(this.path(`part-${job}.json`), partSchema);
  }

  savePart(job: string, part: Part): void {
    if (part.unwanted.length > 0) saveJson(this.path(`part-${job}.json`), part);
  }

  /** Adds sentences to the report's warnings. */
  async note(sentences: readonly string[]): Promise<void> {
    if (sentences.length === 0) return;
    await this.screen.locked(() => this.change({ notes: [...(this.read().notes ?? []), ...sentences] }));
  }

  /** Every step looks for this mark before it spends, in whichever process it runs. */
  requestCancel(): void {
    saveJson(this.path("cancel.json"), new Date());
  }

  isCancelled(): boolean {
    return existsSync(this.path("cancel.json"));
  }
}

/** Newest first. */
export function runsOf(screen: ScreenFolder): Run[] {
  return listNames(screen.path("runs"))
    .flatMap((id) => readJson(screen.path("runs", id, "run.json"), runSchema) ?? [])
    .sort((a, b) => b.startedAt.localeCompare(a.startedAt));
}

/** Records a new run, or returns the open run of the same command with the request's limits. */
export function beginRun(screen: ScreenFolder, request: RunRequest): Promise<{ folder: RunFolder; resumed: boolean }> {
  const { plan: baskets, save, ...asked } = request;
  const { limits, ...question } = request.screen;
  const plan = baskets && hashOf(baskets);
  const command = [question, request.window, request.refresh, plan, request.workflowId, request.kind === "plan"];
  const key = hashOf(request.refetch ? [...command, "refetch"] : command);
  return screen.locked(async () => {
    // Only `run` defines a screen: a plan is a trial, and a backfill's flags are its own.
    if (request.kind === "run") screen.save(save ?? request.screen);
    const last = runsOf(screen).find((run) => run.key === key);
    const lastFolder = last && new RunFolder(screen, last.id);
    if (lastFolder && !last.report && !lastFolder.isCancelled()) {
      lastFolder.change({ screen: request.screen, ...(request.engine === "temporal" && { engine: request.engine }) });
      return { folder: lastFolder, resumed: true };
    }
    const startedAt = new Date().toISOString();
    const folder = new RunFolder(screen, `${startedAt.replace(/[-:]|\..*/g, "")}-${randomId(3)}`);
    if (baskets) saveJson(folder.path("baskets.json"), baskets);
    // A budget holds for the command, however many tries it takes.
    const carried = lastFolder && last.report?.status !== "complete" ? spent(lastFolder.account.read()) : undefined;
    saveJson(folder.path("account.json"), accountSchema.parse({ carried }));
    const refetchSince = request.refetch
      ? ((wasStopped(last) ? last?.refetchSince : undefined) ?? Date.now())
      : undefined;
    saveJson(folder.path("run.json"), { ...asked, id: folder.id, key, plan, startedAt, refetchSince } satisfies Run);
    return { folder, resumed: false };
  });
}

/** Whether the run ended before it had asked for all that it could. */
function wasStopped(run: Run | undefined): boolean {
  const { status = "cancelled", gaps = [] } = run?.report ?? {};
  return status === "incomplete"
    ? gaps.some((gap) => !isLasting(gap) && gap.reason !== "unreadable")
    : status !== "complete";
}
