import type { Steps } from "../../activities/steps.js";
import { sum } from "../../lib/basics/lists.js";
import { type Chore, ChoreFolder, type Embedded, type FileOutcome } from "../../lib/lake/documents/chores.js";
import { retrying } from "../../workflows/in-process.js";
import { runChore } from "../../workflows/run-chore.js";
import type { Context } from "../context.js";
import { type Execution, executeInProcess, executeOnTemporal } from "../durable.js";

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
  const drive = async (steps: Steps, signal: AbortSignal): Promise<void> => {
    const step = retrying(steps.runChoreBatch, signal);
    let from: number | undefined = 0;
    while (from !== undefined) from = await runChore(step, { ...input, from });
  };
  const onTemporal = async (): Promise<Execution> => {
    const isHere = !context.hasCluster;
    // A cluster's workers may be on other machines.
    if (!isHere) {
      await context.temporal();
      for (const [batch, paths] of chore.batches.entries()) await folder.send(batch, paths);
    }
    const work = {
      workflow: { type: "choreWorkflow", workflowId: `${folder.id}/${folder.lake.id}`, args: [input] },
      name: `the ${chore.kind}`,
      hasEnded: async () => (await folder.finishedBatches()).length === chore.batches.length,
      describeFailure: (cause: string) => `${cause}. What is done is kept; the same command goes on.`,
    };
    return executeOnTemporal(context, work, isHere);
  };
  const execute = async (): Promise<unknown> =>
    (inProcess ? executeInProcess(context, drive) : await onTemporal()).wait();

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
