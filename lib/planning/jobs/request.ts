// What a run asks for, and the jobs that it becomes.
import type { Method } from "../options.js";
import type { Basket, Cell, Job, Traits } from "../task.js";
import type { Window } from "../windows.js";

export interface Request {
  text: string | null;
  /** The universe over the range, or what a saved plan covers. */
  cells: Cell[];
  percentage: number;
  method: Method;
  methodKey: string;
  traits?: Traits;
  fill: number;
  exact?: boolean;
  baskets?: Basket[];
  /** Where to look for late documents. */
  refresh?: Window | undefined;
  /** Days within that which need no look. */
  checked?: Window[];
  /** Set for a night: its nominal time, in seconds. */
  nightAt?: number | undefined;
  /** Set for a refetch: what was begun before this time, in milliseconds, does not count. */
  refetchSince?: number | undefined;
  now: number;
}

/** A job, with what its ledger entry will say. */
export type NewJob = Job & {
  methodKey: string;
  share: number;
  refetch?: boolean | undefined;
  nightAt?: number | undefined;
};

export type OpenJob = NewJob & { id: string };
