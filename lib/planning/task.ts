import { MAX_ENTITIES } from "./limits.js";
import type { Method } from "./options.js";
import { type Series, span, type Window } from "./windows.js";

/** Some companies over some time. */
export interface Cell {
  companies: string[];
  window: Window;
}

/** A document's id and its time. */
export type Seen = [id: string, time: number];

/** The chunks in `window` that name one of `companies` and none of `excluded`. */
export interface Scope extends Cell {
  excluded: string[];
  /** A company that the chunks must name as well. */
  alongside?: string | undefined;
  /** Documents that are left out, since the lake has all that they hold for this scope. */
  knownDocuments?: Seen[] | undefined;
}

/** The daily counts of a cell when it was fetched; `--refresh` compares with them. Null if none were taken. */
export interface Baseline extends Cell {
  series: Series | null;
}

export type Match = "headline" | "all" | "filer";

/** What planning must know of a screen's filters. */
export interface Traits {
  /** Where a company must stand, if not in the chunk's own text. */
  match?: Match | undefined;
  /** The entities that every request lists beside its companies. */
  reservedIds?: number | undefined;
  /** Replies leave out what is below a least relevance, which counts do not. */
  hasThreshold?: boolean | undefined;
}

/** One text over one window: the unit that is planned, published and recorded in the ledger. */
export type Job = RangeJob | SavedPlanJob | RefreshJob;

interface AnyJob extends Traits {
  text: string | null;
  window: Window;
  /** In the universe's order, on which the classic plan depends. */
  companies: string[];
  percentage: number;
  method: Method;
  /** The most chunks to aim for in one reply. A small budget lowers it, so that some baskets fit. */
  fill: number;
  /** Whether to take baselines. */
  census: boolean;
  /** Companies already fetched whole for this window, busiest first. Only a range's baskets exclude them. */
  earlierCompanies: string[];
  /** Set for a plan that will be saved: its baskets need true counts, so that any share of them is right. */
  exact?: boolean;
  /** What its ledger entry will claim. */
  cells: Cell[];
  /** In milliseconds. Format 1 lacks it. */
  createdAt?: number | undefined;
  /** Fetched before its day was over, so not done. */
  provisional: boolean;
}

/** Measures its window, plans baskets, and searches them. */
export interface RangeJob extends AnyJob {
  /** The ledger's counts for the earlier companies, which must still stand if those are to be excluded. */
  earlier?: Baseline[] | undefined;
  /** Set for a sample of a few days, beside days that the screen has already. */
  usual?: Usual | undefined;
}

/** What neighbouring days have shown. It decides what a sample costs, and never which companies are searched. */
export interface Usual {
  /** As many as one request can rank. */
  busiest: string[];
  /** Absent where no recent job has probed. */
  overlap?: number | undefined;
}

/** Searches the baskets of a saved plan. */
export interface SavedPlanJob extends AnyJob {
  baskets: Basket[];
  /** What the lake has of that plan already. */
  skipped?: Cell[] | undefined;
}

/** Looks for late documents: it searches only where the counts differ from its baselines. */
export interface RefreshJob extends AnyJob {
  baselines: Baseline[];
}

// Lakes store no kind, so a job is known by the field that only its kind has.
export const isRefresh = (job: Job): job is RefreshJob => "baselines" in job && job.baselines !== undefined;
export const isOfSavedPlan = (job: Job): job is SavedPlanJob => "baskets" in job && job.baskets !== undefined;

/** A co-mention request, which counts chunks by company. */
export interface RankTask {
  kind: "rank";
  scope: Scope;
  pass: number;
}

/** A volume request, which counts chunks by day, and what the answer is for. */
export type CountTask = { kind: "count"; scope: Scope } & (
  | { purpose: "census" | "probe" | "series" | "list_check" }
  | { purpose: "slice"; target: number; expected: number; spotCheck?: boolean | undefined }
  | { purpose: "refresh" | "earlier"; baseline: Series | null }
  | { purpose: "half"; other: Window; total: number; otherCount?: number }
  | { purpose: "check"; asked: number; of?: string | undefined }
);

/** A search request. */
export interface Basket {
  kind: "search";
  scope: Scope;
  expected: number;
  /** Where `expected` comes from: a volume count of this very scope, a sum or share of other counts, a model, or nowhere. */
  basis: "measured" | "estimated" | "modelled" | "blind";
  maxChunks: number;
  /** The vendor's labels, on baskets of the classic strategy and of saved plans. */
  label?: { id: string; bucket: string };
  /** Set in a saved plan, where it excludes fewer companies than when it was counted. */
  hasGrown?: boolean | undefined;
  /** Its reply is audited at once. It is likely to be the job's longest, which would otherwise be audited last. */
  spotCheck?: boolean | undefined;
  audit?: Audit | undefined;
  mend?: Mend | undefined;
  /** Set where a refresh adds to a sample: the chunks that it still lacks, and how often it has asked. */
  topUp?: { lacking: number; attempt: number } | undefined;
}

/** Marks a search that checks whether an earlier reply was cut. See `audit.ts`. */
export interface Audit extends Pick<Reply, "asked" | "returned" | "lowest"> {
  /** The task that got that reply. */
  of: string;
  step: "trial" | "rest" | "resample";
  /** Which part of the window, where its documents do not fit one list. */
  piece?: number | undefined;
}

export type AuditBasket = Basket & { audit: Audit };

/** Marks a search that asks again for chunks that could not be read. See `flaws.ts`. */
export interface Mend {
  attempt: number;
  /** The run that has tried often enough. */
  notInRun?: string | undefined;
  /** Whether the basket's companies are all that those chunks name. */
  isExact: boolean;
  /** The documents that those chunks are of, where that is known. */
  documents?: string[] | undefined;
}

/** What is kept of a search's reply, beside its rows. */
export interface Reply {
  asked: number;
  returned: number;
  /** Those that were read whole. Format 1 kept none. */
  documents?: Seen[] | undefined;
  /** Those that are left to a mend. One whose time is not known has the start of the window. */
  flawed?: Seen[] | undefined;
  /** The lowest relevance. */
  lowest?: number | undefined;
}

/** A document of a reply that could not be read whole, and what is known of it. */
export interface Flaw {
  id?: string | undefined;
  time?: number | undefined;
  chunks: number;
  /** The entities that its unreadable chunks name; none if one of them does not show that. */
  named: string[];
}

/** A reply as it arrives. */
export interface Received extends Pick<Reply, "asked" | "returned"> {
  taskId: string;
  runId: string;
  documents: { id: string; time: number; relevances: (number | null)[] }[];
  flaws: Flaw[];
}

export interface NamesTask {
  kind: "names";
  ids: string[];
}

/** One request to the service. */
export type Task = RankTask | CountTask | Basket | NamesTask;

/** Reasons for which a job asks no further. Only format 1 ended so on `unreadable`, and a later run fetches that again. */
export type LastingReason = "over_cap" | "cut" | "unreadable";
export type GapReason =
  | LastingReason
  | "rejected"
  | "error"
  | "empty_reply"
  | "ignored_filter"
  | "changed_reply"
  | "budget"
  | "cancelled"
  | "not_reached";

/** What an answer leads to. */
export interface FollowUp {
  next: Task[];
  gap?: { reason: LastingReason; message: string };
  warning?: string;
  /** An audit's result. */
  verdict?: "whole" | "cut";
  /** The reply held a document that the request left out. */
  ignoredList?: boolean;
}

/** What planning needs to know of a finished task. A measurement that the service refused has no counts. */
export interface Finding extends FollowUp {
  counts?: Record<string, number>;
  series?: Series;
  /** The universe's companies that the fetched chunks name. */
  named?: string[];
  search?: Reply;
}

/** A basket that has its reply. */
export interface Answered {
  id: string;
  basket: Basket;
  reply: Reply;
  finding: Finding;
}

export interface Done {
  id: string;
  task: Task;
  finding: Finding;
}

export const scopeOf = (companies: string[], window: Window, excluded: string[] = []): Scope => ({
  companies,
  excluded,
  window,
});

/** How many companies a request can list, the excluded ones too. */
export const mostIdsOf = ({ reservedIds = 0 }: Traits): number => MAX_ENTITIES - reservedIds;

/** Whether the job is to fetch every chunk. */
export function isComplete({ percentage, method }: Pick<Job, "percentage" | "method">): boolean {
  return percentage === 1 && method.overwriteChunksPerBasket === null;
}

/** Planning can go on without these, at a higher cost, so their failure leaves no gap. */
export function isOptional(task: Task): boolean {
  if (task.kind === "count") return ["census", "probe", "series", "list_check", "earlier"].includes(task.purpose);
  return task.kind !== "search";
}

/** All that a task answers for: a half stands for the other half too. */
export function reachOfTask(task: Exclude<Task, NamesTask>): Scope {
  const isHalf = task.kind === "count" && task.purpose === "half";
  return isHalf ? { ...task.scope, window: span([task.scope.window, task.other]) } : task.scope;
}

/** The chunks that a task stands for, as far as is known. */
export function expectedOf(task: Task): number {
  if (task.kind === "search") return task.expected;
  if (task.kind !== "count") return 0;
  return task.purpose === "slice" ? task.expected : task.purpose === "half" ? task.total : 0;
}

/** Heavier tasks go first: measurements, which unlock searches, then the largest baskets, so that the tail is short. */
export function weightOf(task: Task): number {
  if (task.kind === "names") return -1;
  if (task.kind === "search") return task.audit || task.spotCheck ? 1000 : Math.min(task.expected, task.maxChunks);
  if (task.kind === "rank") return 1e9;
  return task.purpose === "slice" && task.expected === 0 ? 300 : 1000 + expectedOf(task);
}
