import type { Account } from "../lib/bigdata/account.js";
import type { Filters } from "../lib/bigdata/filters.js";
import type { Connection } from "../lib/bigdata/http.js";
import type { JobStore } from "../lib/lake/job-store.js";
import type { Names } from "../lib/lake/names.js";
import type { Learnt } from "../lib/lake/runs.js";
import type { Limits } from "../lib/lake/screens.js";
import type { Part } from "../lib/planning/narrow.js";
import type { Past } from "../lib/planning/receipts.js";
import type { Window } from "../lib/planning/windows.js";
import type { Shared } from "../lib/storage/shared.js";
import type { Pacer } from "./pacer.js";

export interface RequestEvent {
  endpoint: string;
  /** `ok`, or the fault. */
  result: string;
  /** Absent for a line of a batch. */
  milliseconds?: number;
  chunks: number;
  usd: number;
}

/** What any request needs. */
export interface Caller {
  http: Connection;
  pacer: Pacer;
  account: Shared<Account>;
  limits: Limits;
  /** A backfill lets other runs' requests go first. */
  background?: boolean;
  /** The task's weight. Heavier ones take their turn first. */
  weight?: number;
  /** Ends waiting. A request that was sent is paid for, so it is always awaited. */
  signal: AbortSignal;
  isStopped(): boolean;
  observe?: ((event: RequestEvent) => void) | undefined;
}

/** One run's view of one job. The lake and the library each provide it, and the steps are the same for both. */
export interface Session extends Caller {
  runId: string;
  store: JobStore;
  filters: Filters;
  /** A run that takes up a larger job does only this time of it, and only what `part` leaves. */
  within: Window;
  part?: Part | undefined;
  /** Finish what is paid for, and search nothing new. */
  settleOnly?: boolean | undefined;
  past(): Past;
  /** Plan up to the baskets, and search none. */
  planOnly: boolean;
  /** What the run has found out about the service. */
  learnt: Shared<Learnt>;
  companies(): ReadonlySet<string>;
  /** Absent where names are not wanted. */
  names?: Shared<Names> | undefined;
}
