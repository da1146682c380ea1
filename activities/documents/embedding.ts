// The last step of `ingest --embed`.

import type { Env } from "../../lib/basics/env.js";
import { messageOf } from "../../lib/basics/errors.js";
import { embedCorpus } from "../../lib/corpus/meaning/embed.js";
import { type Embedder, openEmbedder } from "../../lib/corpus/meaning/embedder.js";
import type { Chore, ChoreFolder, FileOutcome } from "../../lib/lake/documents/chores.js";
import { spent } from "../../lib/paying/account.js";
import { Stopped } from "../../lib/paying/pay.js";

/** A failure is an outcome, since the step would otherwise be tried for ever. The same command goes on from there. */
export async function embedChunks(
  folder: ChoreFolder,
  { model, ...budget }: NonNullable<Chore["embed"]>,
  env: Env,
  signal: AbortSignal,
): Promise<FileOutcome[]> {
  const { account, lake } = folder;
  const problems: string[] = [];
  let progress = { done: 0, of: 0 };
  let embedder: Embedder | undefined;
  try {
    embedder = await openEmbedder(model, { ...budget, env, account, signal });
    await embedCorpus(lake, model, embedder, async (done, of) => {
      signal.throwIfAborted();
      progress = { done, of };
      await folder.noteEmbedding(progress);
    });
  } catch (error) {
    signal.throwIfAborted();
    const cause = error instanceof Stopped ? "--max-usd is reached" : messageOf(error).replace(/\.$/, "");
    problems.push(
      `Embedding stopped after ${progress.done} of ${progress.of} chunks: ${cause}. The same command goes on from there.`,
    );
  } finally {
    await embedder?.close();
  }
  const embedding = { chunks: progress.done, usd: spent(await account.read()).usd };
  return [{ path: "", added: 0, unchanged: 0, problems, embedding }];
}
