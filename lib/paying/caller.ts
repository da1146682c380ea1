import { z } from "zod";
import type { Shared } from "../basics/shared.js";
import type { Account } from "./account.js";
import type { Connection } from "./http.js";
import type { Pacer } from "./pacer.js";

export const limitsSchema = z.object({
  requestsPerMinute: z.number(),
  maxWorkers: z.int(),
  maxUsd: z.number().optional(),
  maxUnits: z.number().optional(),
  maxTokens: z.number().optional(),
  batch: z.boolean(),
});

export type Limits = z.infer<typeof limitsSchema>;

export interface RequestEvent {
  endpoint: string;
  /** `ok`, or the fault. */
  result: string;
  /** Absent for a line of a batch. */
  milliseconds?: number;
  chunks: number;
  usd: number;
}

/** What a request of the Bigdata.com API needs. */
export interface Caller extends Payer {
  http: Connection;
}

/** What a request to any paid service needs. */
export interface Payer {
  pacer: Pacer;
  account: Shared<Account>;
  limits: Limits;
  /** A backfill lets other runs' requests go first. */
  background?: boolean;
  /** The task's weight. Heavier ones take their turn first. */
  weight?: number;
  /** Ends waiting. A request that was sent is paid for, so it is always awaited. */
  signal: AbortSignal;
  isStopped(): boolean | Promise<boolean>;
  /** Why a reply could not be stored now, if so. */
  lackOfRoom?: (() => Error | undefined) | undefined;
  observe?: ((event: RequestEvent) => void) | undefined;
}
