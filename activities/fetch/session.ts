import type { Shared } from "../../lib/basics/shared.js";
import type { Filters } from "../../lib/bigdata/filters.js";
import type { Names } from "../../lib/lake/names.js";
import type { JobStore, Outcome } from "../../lib/lake/runs/job-store.js";
import type { Learnt } from "../../lib/lake/runs/runs.js";
import type { Account } from "../../lib/paying/account.js";
import type { Caller } from "../../lib/paying/caller.js";
import type { Tries } from "../../lib/paying/retry.js";
import type { Portion } from "../../lib/planning/jobs/narrow.js";
import type { Past } from "../../lib/planning/jobs/receipts.js";
import type { Window } from "../../lib/planning/windows.js";
import type { Disk } from "../../lib/storage/disk.js";
import { type BatchState, readBatchState } from "./batch-state.js";

/** One run's view of one job. The lake and the library each provide it, and the steps are the same for both. */
export interface JobAccess extends Caller {
  runId: string;
  store: JobStore;
  filters: Filters;
  /** A run that takes up a larger job does only this time of it, and only what `portion` leaves. */
  within: Window;
  portion?: Portion | undefined;
  /** Finish what is paid for, and search nothing new. */
  settleOnly?: boolean | undefined;
  past(): Promise<Past>;
  /** Plan up to the baskets, and search none. */
  planOnly: boolean;
  /** What the run has found out about the service. */
  learnt: Shared<Learnt>;
  companies(): Promise<ReadonlySet<string>>;
  /** Absent where names are not wanted. */
  names?: Shared<Names> | undefined;
  /** The disk that replies go to, and the job's full name there. Absent where they stay in memory. */
  place?: { disk: Disk; job: string };
}

/** Makes the finding of a reply that has come, and asks for nothing. */
export type HeldReply = (session: Session) => Promise<Omit<Outcome, "runId">>;

/** One attempt of one step. */
export interface Session extends JobAccess {
  /** Shared state as it was when the step began, with the step's own changes. Planning decides by it, without waiting. */
  seen: { account: Account; learnt: Learnt; batch: BatchState };
  tries?: Tries | undefined;
  /** Told of a paid reply before it is stored. If the disk refuses it, the task's next attempt has it as `held`. */
  hold?(reply: HeldReply): void;
  held?: HeldReply | undefined;
}

/** Nothing if the job has been cleared away. */
export async function openSession(access: JobAccess): Promise<Session | undefined> {
  const { store } = access;
  const [isThere, account, learnt, batch] = await Promise.all([
    store.load(),
    access.account.read(),
    access.learnt.read(),
    readBatchState(store),
  ]);
  return isThere ? { ...access, seen: { account, learnt, batch } } : undefined;
}

/** Tells the run's other steps, and this one. */
export async function learn(session: Session, change: (learnt: Learnt) => void): Promise<void> {
  session.seen.learnt = await session.learnt.update((state) => {
    change(state);
    return state;
  });
}
