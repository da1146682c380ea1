// Gives a vector to each chunk that has none. It is safe to repeat, and a crash loses one round at most.

import { InputError } from "../../basics/errors.js";
import { inGroupsOf } from "../../basics/lists.js";
import type { Lake } from "../../lake/lake.js";
import type { Engine } from "../../lake/sql/engine.js";
import { Spool } from "../../lake/sql/spool.js";
import { markAllChanged } from "../segments.js";
import type { Embedder } from "./embedder.js";
import {
  changingVectors,
  chooseModel,
  readVectorIndex,
  storeVectors,
  textsOf,
  tidyVectors,
  VECTOR_COLUMNS,
  vectorsOf,
} from "./vectors.js";

const TEXTS_A_REQUEST = 32;
const TEXTS_A_ROUND = 8 * TEXTS_A_REQUEST;

type Text = { key: string; text: string };

/** The model becomes the one that searches use once it has all chunks, or at once if it is the first. */
export function embedCorpus(
  lake: Lake,
  name: string,
  embedder: Embedder,
  onProgress: (done: number, of: number) => Promise<void>,
): Promise<void> {
  return changingVectors(lake, async (engine) => {
    const index = await readVectorIndex(lake);
    await engine.run(`CREATE TEMP TABLE wanted AS SELECT *, row_number() OVER (ORDER BY length(text), key) AS place FROM (
      SELECT DISTINCT key, text FROM ${await textsOf(engine, lake)} AS texts ANTI JOIN ${await vectorsOf(engine, lake, index, name)} AS vectors USING (key))`);
    const [{ total = 0 } = {}] = await engine.rows<{ total: number }>("SELECT count(*) AS total FROM wanted");
    let done = 0;
    while (done < total) {
      await onProgress(done, total);
      const texts = await engine.rows<Text>(
        `SELECT key, text FROM wanted WHERE place > ${done} AND place <= ${done + TEXTS_A_ROUND}`,
      );
      const { stored, failure } = await embedRound(engine, lake, name, embedder, texts);
      done += stored;
      if (stored > 0 && !(await readVectorIndex(lake)).current) await chooseModel(lake, name);
      if (failure) return onProgress(done, total).then(() => Promise.reject(failure.reason));
    }
    if (index.screensLag || (index.current && index.current !== name)) {
      await chooseModel(lake, name, { screensLag: true });
      await markAllChanged(lake);
      await chooseModel(lake, name);
    }
    await tidyVectors(engine, lake);
    await onProgress(done, total);
  });
}

/** What was answered is stored, even if another request of the round fails. */
async function embedRound(
  engine: Engine,
  lake: Lake,
  name: string,
  embedder: Embedder,
  texts: readonly Text[],
): Promise<{ stored: number; failure: PromiseRejectedResult | undefined }> {
  const results = await Promise.allSettled(
    inGroupsOf(texts, TEXTS_A_REQUEST).map(async (group) => {
      const vectors = await embedder.embed(group.map(({ text }) => text));
      return group.map(({ key }, index) => ({ key, vector: vectors[index] ?? [] }));
    }),
  );
  const rows = results.flatMap((result) => (result.status === "fulfilled" ? result.value : []));
  const known = (await readVectorIndex(lake)).models.find((model) => model.name === name);
  const dimensions = known?.dimensions ?? rows[0]?.vector.length ?? 0;
  for (const { vector } of rows) checkDimensions(name, vector, dimensions);
  if (rows.length > 0) {
    const spool = new Spool(engine.scratch, VECTOR_COLUMNS);
    for (const row of rows) spool.add(row);
    await storeVectors(engine, lake, { name, dimensions }, `FROM ${spool.source()}`);
    spool.discard();
  }
  return { stored: rows.length, failure: results.find((result) => result.status === "rejected") };
}

export function checkDimensions(name: string, vector: readonly number[], dimensions: number): void {
  if (vector.length === dimensions) return;
  throw new InputError(
    `The server's ${name} now gives ${vector.length} numbers for a text, and gave ${dimensions} before, so it is another model. Check OPENAI_BASE_URL.`,
  );
}

/** A vector tells something of its text, so it goes when the text is removed. */
export async function forgetVectors(lake: Lake): Promise<void> {
  if ((await readVectorIndex(lake)).models.length > 0)
    await changingVectors(lake, (engine) => tidyVectors(engine, lake));
}
