// A run's record: what was asked, the jobs that it became, and its report. It outlives Temporal's history.

import { z } from "zod";
import type { Shared } from "../../basics/shared.js";
import { type Account, accountSchema, spent } from "../../paying/account.js";
import { reachOf } from "../../planning/jobs/adoption.js";
import { ageOf, isLasting } from "../../planning/jobs/coverage.js";
import type { Portion } from "../../planning/jobs/narrow.js";
import { newDayOf } from "../../planning/jobs/night.js";
import { DAY, dateOf, windowOf } from "../../planning/windows.js";
import { hashOf, randomId } from "../../storage/files.js";
import { ignoreDamage, type JsonRecords } from "../../storage/json.js";
import { type Lock, lock } from "../../storage/storage.js";
import type { LabelScope } from "../answers/pairs.js";
import { type Screen, type ScreenFolder, screenSchema } from "../screens.js";
import { awaitDrop, refuseDuringDrop } from "./dropped.js";
import { readEntries } from "./ledger.js";
import * as records from "./records.js";
import { type Report, reportSchema } from "./report.js";
import { convertingOnce } from "./reread.js";

const ofText = z.object({ text: z.string().nullable(), window: records.window });

/** What a night has taken up. Its `window` and `refresh` only span these. */
const nightSchema = z.object({
  /** Its nominal time, in seconds. */
  at: z.number(),
  lookbackDays: z.int(),
  /** `companies` is the name of a list. */
  days: z.array(ofText.extend({ companies: z.string() })),
  lookbacks: z.array(ofText),
  /** Whether it fetches and labels its new day by itself, before it spends on anything older. */
  isNewDayFirst: z.boolean(),
});

const runSchema = z.object({
  id: z.string(),
  /** The same for the same command, so that giving it twice makes one run. */
  key: z.string(),
  kind: z.enum(["run", "backfill", "nightly", "plan", "label"]),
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
  /** For `label`: the hash of its labels and model, and the most pairs that it is to try. */
  question: z.string().optional(),
  limit: z.int().optional(),
  /** Set where a schedule chose the workflow's id. */
  workflowId: z.string().optional(),
  night: nightSchema.optional(),
  startedAt: z.iso.datetime(),
  jobs: z.array(z.string()).optional(),
  /** Those of the jobs that the run only collects and publishes. */
  settles: z.array(z.string()).optional(),
  /** Set while the jobs are only those that earlier runs left unfinished. */
  moreToPlan: z.boolean().optional(),
  /** How many of the jobs are those of a night's new day, where that goes first. */
  newDayJobs: z.int().optional(),
  report: reportSchema.optional(),
});

const planned = z.array(z.object({ text: z.string().nullable(), baskets: z.array(records.basket) }));

const portionSchema = z.object({ unwanted: z.array(records.cell), dropped: z.array(records.cell) });

const learntSchema = z.object({
  /** The number of chunks at which replies have been cut. */
  cap: z.int().optional(),
  /** Whether a search has had to be split to fit the budget. */
  isBudgetTight: z.boolean().optional(),
  /** How many baskets were given up because their replies ignored a filter. */
  ignoredBaskets: z.int().optional(),
  /** How many replies came in a shape that cannot be stored, and whether a trial of a few chunks has passed since. */
  changedReplies: z.int().optional(),
  hasPassedTrial: z.boolean().optional(),
  /** The service's time when the run last planned, in seconds. */
  serviceAt: z.number().optional(),
  /** The latest tasks that have failed several times, for the run's progress to show. */
  retried: z.array(z.object({ id: z.string(), message: z.string() })).optional(),
  /** Set once the model has been tried. With a refusal, the run ends before its first search. */
  modelCheck: z.object({ refusal: z.string().optional() }).optional(),
  /** How often a worker without a model server has handed that check back. */
  triesWithoutModel: z.int().optional(),
});

const labelProgressSchema = z.object({
  /** What the rest is about. Empty until labelling begins. */
  question: z.string().default(""),
  /** Set while a night labels only its new day. */
  isNewDay: z.boolean().default(false),
  /** The position up to which the run is through with the pairs. */
  after: z.string().default(""),
  pairs: z.int().default(0),
  settled: z.int().default(0),
  /** The answers of the round that is under way. */
  answered: z.int().default(0),
  waitingFor: z.string().nullable().default(null),
});

export type LabelProgress = z.infer<typeof labelProgressSchema>;
export type Learnt = z.infer<typeof learntSchema>;
export type Run = z.infer<typeof runSchema>;
export type PlannedBaskets = z.infer<typeof planned>;
export type RunRequest = Pick<
  Run,
  | "kind"
  | "engine"
  | "screen"
  | "window"
  | "refresh"
  | "refetch"
  | "notes"
  | "workflowId"
  | "question"
  | "limit"
  | "night"
> & {
  plan?: PlannedBaskets | undefined;
  /** What to save as the screen, where that differs from what this run does. */
  save?: Screen | undefined;
};

export class RunFolder {
  readonly account: Shared<Account>;
  readonly learnt: Shared<Learnt>;
  readonly labelProgress: Shared<LabelProgress>;
  readonly #records: JsonRecords;

  constructor(
    readonly screen: ScreenFolder,
    readonly id: string,
  ) {
    this.#records = screen.records;
    this.account = screen.records.shared(this.key("account.json"), accountSchema);
    this.learnt = screen.records.shared(this.key("learnt.json"), learntSchema);
    this.labelProgress = screen.records.shared(this.key("labelling.json"), labelProgressSchema);
  }

  key(...parts: string[]): string {
    return this.screen.key("runs", this.id, ...parts);
  }

  async read(): Promise<Run> {
    const key = this.key("run.json");
    const run = await this.#records.read(key, runSchema);
    if (!run) throw new Error(`${this.screen.lake.where(key)} is missing. Do all workers have the same --data?`);
    return run;
  }

  /** The caller holds the screen's lock. */
  async change(changes: Partial<Run>): Promise<Run> {
    const run = { ...(await this.read()), ...changes };
    await this.#records.write(this.key("run.json"), run);
    return run;
  }

  close(report: Report): Promise<Run> {
    return this.screen.locked(() => this.change({ report }));
  }

  plannedBaskets(): Promise<PlannedBaskets | undefined> {
    return this.#records.read(this.key("baskets.json"), planned);
  }

  /** What the run wants of a job that it has taken up. Nothing, if it wants all of it. */
  portion(job: string): Promise<Portion | undefined> {
    return this.#records.read(this.key(`part-${job}.json`), portionSchema);
  }

  async savePortion(job: string, portion: Portion): Promise<void> {
    const key = this.key(`part-${job}.json`);
    await (portion.unwanted.length > 0 ? this.#records.write(key, portion) : this.#records.remove(key));
  }

  /** Adds sentences to the report's warnings. */
  async note(sentences: readonly string[]): Promise<void> {
    if (sentences.length === 0) return;
    await this.screen.locked(async () => {
      const { notes = [] } = await this.read();
      await this.change({ notes: [...notes, ...sentences] });
    });
  }

  /** Temporal's cancellation arrives with a heartbeat, and not without Temporal. This mark stops spending at once. */
  requestCancel(): Promise<void> {
    return this.#records.write(this.key("cancel.json"), new Date());
  }

  isCancelled(): Promise<boolean> {
    return this.#records.has(this.key("cancel.json"));
  }

  /** Marks the run as one that this process executes without Temporal, until the lock is released. */
  markExecuting(): Promise<Lock> {
    return lock(this.screen.lake.storage, this.key("executing.lock"), { shared: true });
  }

  isExecutingInProcess(): Promise<boolean> {
    return this.screen.lake.storage.locks.isHeld(this.key("executing.lock"));
  }
}

/** Whether a night has so far planned only its new day. */
export const isOnNewDay = ({ newDayJobs, jobs, moreToPlan }: Run): boolean =>
  moreToPlan === true && newDayJobs !== undefined && newDayJobs === jobs?.length;

/** The chunks that a run labels. A night labels all that lack a label, its new day's first. */
export function labelScopeOf(run: Run): LabelScope {
  const { night, window, refresh } = run;
  if (!night) return { window: reachOf([window], refresh) };
  const newDay = newDayOf(night.at);
  if (isOnNewDay(run)) return { window: newDay };
  // Each try at a pair that the model cannot answer is paid for, so nights leave it once its lookback has passed.
  return { window: ALL_TIME, retriesFrom: dateOf(newDay.start - night.lookbackDays * DAY) };
}

const ALL_TIME = windowOf("1000-01-01", "9999-12-31");

// No row depends on an old run's record, so a damaged one is left out, and is for `verify` to name.
const runsIn = convertingOnce((screen, key, text) => {
  try {
    return screen.records.parse(key, text, runSchema);
  } catch (error) {
    return ignoreDamage(error);
  }
});

/** Newest first. */
export async function runsOf(screen: ScreenFolder): Promise<Run[]> {
  const ids = await screen.records.list(screen.key("runs"));
  const keys = ids.map((id) => screen.key("runs", id, "run.json"));
  const texts = await Promise.all(keys.map(async (key) => [key, await screen.lake.storage.records.read(key)] as const));
  const runs = await runsIn(screen, new Map(texts.filter((pair): pair is [string, string] => pair[1] !== undefined)));
  return runs.filter((run) => run !== undefined).sort((a, b) => b.startedAt.localeCompare(a.startedAt));
}

/** Records a new run, or returns the open run of the same command with the request's limits. */
export async function beginRun(
  screen: ScreenFolder,
  request: RunRequest,
): Promise<{ folder: RunFolder; resumed: boolean }> {
  const { plan: baskets, save, ...asked } = request;
  const { limits, ...question } = request.screen;
  const { records } = screen;
  const plan = baskets && hashOf(baskets);
  const command = [question, request.window, request.refresh, plan, request.workflowId, request.kind === "plan"];
  const labelling = request.kind === "label" ? [request.question, request.limit] : [];
  const key = hashOf([...command, ...(request.refetch ? ["refetch"] : []), ...labelling]);
  await awaitDrop(screen);
  return screen.locked(async () => {
    await refuseDuringDrop(screen);
    // Only `run` defines a screen: a plan is a trial, and a backfill's flags are its own.
    if (request.kind === "run") await screen.save(save ?? request.screen);
    const runs = await runsOf(screen);
    const last = runs.find((run) => run.key === key);
    const lastFolder = last && new RunFolder(screen, last.id);
    if (lastFolder && !last.report && !(await lastFolder.isCancelled())) {
      const engine = request.engine === "temporal" ? request.engine : last.engine;
      // What other runs have paid for since must serve this one, so it plans anew. A workflow's list cannot change.
      const isIdle = last.engine === "in-process" && !(await lastFolder.isExecutingInProcess());
      const unplanned = { newDayJobs: undefined, jobs: undefined, settles: undefined, moreToPlan: undefined };
      await lastFolder.change({ screen: request.screen, engine, ...(isIdle && runs.length > 1 && unplanned) });
      return { folder: lastFolder, resumed: true };
    }
    const startedAt = new Date().toISOString();
    const folder = new RunFolder(screen, `${startedAt.replace(/[-:]|\..*/g, "")}-${randomId(3)}`);
    if (baskets) await records.write(folder.key("baskets.json"), baskets);
    // A budget holds for the command, however many tries it takes.
    const goesOn = lastFolder && last.report?.status !== "complete";
    const carried = goesOn ? spent(await lastFolder.account.read()) : undefined;
    await records.write(folder.key("account.json"), accountSchema.parse({ carried }));
    const refetchSince = request.refetch
      ? ((wasStopped(last) ? last?.refetchSince : undefined) ?? (await timeAfterAllEntries(screen)))
      : undefined;
    const run: Run = { ...asked, id: folder.id, key, plan, startedAt, refetchSince };
    await records.write(folder.key("run.json"), run);
    return { folder, resumed: false };
  });
}

/** Entries that were made while the clock was ahead must count as earlier too. */
async function timeAfterAllEntries(screen: ScreenFolder): Promise<number> {
  return (await readEntries(screen)).reduce((time, entry) => Math.max(time, ageOf(entry) + 1), Date.now());
}

/** Whether the run ended before it had asked for all that it could. */
function wasStopped(run: Run | undefined): boolean {
  const { status = "cancelled", gaps = [] } = run?.report ?? {};
  return status === "incomplete"
    ? gaps.some((gap) => !isLasting(gap) && gap.reason !== "unreadable")
    : status !== "complete";
}
