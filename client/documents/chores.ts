import { sum } from "../../lib/basics/lists.js";
import { type Chore, ChoreFolder, type Embedded, type FileOutcome } from "../../lib/lake/documents/chores.js";
import { taskQueueOf } from "../../worker/queues.js";
import { retrying } from "../../workflows/in-process.js";
import { runChore } from "../../workflows/run-chore.js";
import type { Context } from "../context.js";
import { warnIfUnserved } from "../runs/presence.js";

const UPLOADS_AT_ONCE = 8;

export interface ChoreHandle {
  progress(): Promise<{ files: number; of: number; documents: number; embedded: Embedded | undefined }>;
  result: Promise<FileOutcome[]>;
}

/** Starts a chore, or goes on with the same one. `fingerprint` tells whether its files have changed since. */
export async function startChore(
  context: Context,
  chore: Chore,
  fingerprint: unknown,
  inProcess: boolean,
): Promise<ChoreHandle> {
  const folder = await ChoreFolder.begin(await context.createLake(), chore, fingerprint);
  const input = { id: folder.id, batches: chore.batches.length, lanes: chore.kind === "upload" ? UPLOADS_AT_ONCE : 1 };
  const execute = async (): Promise<unknown> => {
    if (inProcess) {
      return context.inBackground(async (closing) => {
        const step = retrying((await context.steps(closing)).runChoreBatch, closing);
        for (let from: number | undefined = 0; from !== undefined; ) from = await runChore(step, { ...input, from });
      });
    }
    const { client, work } = await context.temporal();
    if (context.hasCluster) {
      // The cluster's workers may be on other machines.
      for (const [batch, paths] of chore.batches.entries()) await folder.send(batch, paths);
      await warnIfUnserved(context, `the ${chore.kind}`);
    } else await work("command");
    const { lake } = folder;
    const where = { workflowId: `${folder.id}/${lake.id}`, taskQueue: taskQueueOf(lake, context.service) };
    return client.workflow
      .execute("choreWorkflow", { ...where, workflowIdConflictPolicy: "USE_EXISTING", args: [input] })
      .catch((error: Error) => {
        const cause = (error.cause as Error | undefined)?.cause ?? error.cause ?? error;
        throw new Error(`${(cause as Error).message}. What is done is kept; the same command goes on.`);
      });
  };

  const finished = new Map<number, FileOutcome[]>();
  const outcomes = async (): Promise<FileOutcome[]> => {
    for (const batch of await folder.finishedBatches()) {
      if (!finished.has(batch)) finished.set(batch, (await folder.outcome(batch)) ?? []);
    }
    return chore.batches.flatMap((_, batch) => finished.get(batch) ?? []);
  };
  return {
    async progress() {
      const done = await outcomes();
      const documents = (await folder.reading()) + sum(done, ({ added, unchanged }) => added + unchanged);
      return { files: done.length, of: chore.batches.flat().length, documents, embedded: await folder.embedding() };
    },
    result: execute().then(async () => {
      await folder.markReported();
      return outcomes();
    }),
  };
}
