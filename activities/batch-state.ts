import { z } from "zod";
import { costSchema } from "../lib/bigdata/account.js";
import type { Item } from "../lib/lake/job-store.js";
import { partsOf } from "./parts.js";
import type { Session } from "./session.js";
import type { TaskRef } from "./steps.js";

/** After this many failed lines a basket is searched directly, at the full price. */
const MOST_BATCHES = 5;

export const BATCH: TaskRef = { step: "searchBatch", id: "batch", from: "", weight: 0 };

const openBatch = z.object({
  id: z.string(),
  uploadUrl: z.string(),
  createdAt: z.number(),
  /** Written before the upload, so that a crash during it is known to be one. */
  uploadBegunAt: z.number().optional(),
  uploaded: z.boolean(),
  /** The run whose account holds the lines' reservations. */
  runId: z.string(),
  lines: z.array(z.object({ id: z.string(), from: z.string(), asked: z.int(), reserved: costSchema })),
});

const batchState = z.object({ open: openBatch.optional(), failures: z.record(z.string(), z.int()) });

export type OpenBatch = z.infer<typeof openBatch>;
export type BatchState = z.infer<typeof batchState>;

export const readBatchState = ({ store }: Pick<Session, "store">): BatchState =>
  store.shelf.read("batch", batchState) ?? { failures: {} };
export const saveBatchState = ({ store }: Session, state: BatchState): void => store.shelf.write("batch", state);

/** A submitted batch is collected first, with or without `--batch`, since it is paid for. */
export const hasOpenBatch = (session: Pick<Session, "store">): boolean => readBatchState(session).open !== undefined;

export function goesInBatch(session: Session, { id, task }: Item): boolean {
  // Audits and mends bring next to nothing, which is not worth another wait.
  if (!session.limits.batch || task.kind !== "search" || task.audit || task.mend) return false;
  if (partsOf(session, task)) return false;
  return (readBatchState(session).failures[id] ?? 0) < MOST_BATCHES;
}
