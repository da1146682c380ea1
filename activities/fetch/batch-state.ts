import { z } from "zod";
import type { JobStore } from "../../lib/lake/runs/job-store.js";
import { costSchema } from "../../lib/paying/account.js";
import type { TaskRef } from "../steps.js";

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

export async function readBatchState(store: JobStore): Promise<BatchState> {
  return (await store.records.read("batch", batchState)) ?? { failures: {} };
}
