// Removes the answers about passages that go, under every set of labels, model and schema that was ever asked. Those
// that a kept day or another screen would use stay.
import { AnswerStore, answerSets } from "../lake/answers/answer-store.js";
import { readLabelling } from "../lake/answers/saved-labels.js";
import type { Lake } from "../lake/lake.js";
import { type ScreenFolder, screenFolders } from "../lake/screens.js";
import { type Engine, parquetFiles } from "../lake/sql/engine.js";
import { rowSource } from "../lake/tables/columns.js";
import { isReadable } from "../lake/tables/month-checks.js";
import { monthNames, partPath } from "../lake/tables/parts.js";
import { withEngine } from "../lake/tables/publish.js";
import { formOf } from "../questions/extraction/items.js";
import { ignoreDamage } from "../storage/json.js";
import type { Cut } from "./cut.js";
import { extractionRuns } from "./extractions.js";
import { Quotes } from "./quotes.js";
import { inRounds, maskAll, NO_USES, pairsIn, readableChunks, storedUses, usesFolder, usesIn } from "./uses.js";

const NEVER = new AbortController().signal;

/** It needs the passages, so it comes before they are removed. Returns how many answers went, or in a trial would. */
export async function dropAnswers(screen: ScreenFolder, cut: Cut, { isTrial = false } = {}): Promise<number> {
  const { lake } = screen;
  const sets = await setsAboutChunks(lake);
  if (sets.length === 0) return 0;
  const inStore = <T>(set: string, work: (store: AnswerStore) => Promise<T>): Promise<T> =>
    isTrial ? work(new AnswerStore(lake, set)) : AnswerStore.locked(lake, set, NEVER, work);

  return withEngine(screen, async (engine) => {
    if (!(await createGoing(engine, screen, cut))) return 0;
    await createKept(engine, screen, cut, !isTrial);
    await engine.run("CREATE TEMP TABLE doomed AS SELECT key FROM going EXCEPT SELECT key FROM kept");

    const quotes = new Quotes();
    for (const set of sets) await inStore(set, (store) => addUnclaimed(engine, store, quotes));
    if (!quotes.isEmpty) await doomQuoting(engine, quotes);

    let removed = 0;
    for (const set of sets)
      removed += await inStore(set, (store) =>
        isTrial ? store.count(engine, "doomed") : store.remove(engine, "doomed"),
      );
    return removed;
  });
}

/** Answers about the user's own files may quote the same words, and are not the screen's. */
async function setsAboutChunks(lake: Lake): Promise<string[]> {
  const aboutFiles = (await extractionRuns(lake))
    .filter(({ run }) => !run.screen)
    .map(({ run }) => formOf(run).answerSet);
  return (await answerSets(lake)).filter((set) => !aboutFiles.includes(set));
}

/** Creates `going`, with the uses of the pairs that go, and `texts`, with their words. Says whether there are any. */
async function createGoing(engine: Engine, screen: ScreenFolder, cut: Cut): Promise<boolean> {
  await engine.run(`CREATE TEMP TABLE going AS FROM ${NO_USES};
    CREATE TEMP TABLE texts (doc_id VARCHAR, chunk_index INTEGER, text VARCHAR)`);
  const canMask = (await screen.read().catch(ignoreDamage)) !== undefined;
  for (const month of (await monthNames(screen, "chunks")).filter((one) => cut.touches(one))) {
    const all = await readableChunks(engine, screen, month);
    if (!all) continue;
    const chunks = `(FROM ${all} WHERE ${cut.condition})`;
    await engine.run(`INSERT INTO texts SELECT doc_id, chunk_index, coalesce(chunk_text, '') FROM ${chunks}`);
    if (canMask)
      await engine.run(`INSERT INTO going FROM ${await maskAll(engine, screen, await pairsIn(screen, chunks))}`);
  }
  // An earlier drop has noted keys with the names that were known then.
  for (const month of await screen.lake.files.folders(usesFolder(screen))) {
    if (!cut.touches(month)) continue;
    for (const uses of (await storedUses(engine, screen, month)).values())
      await engine.run(`INSERT INTO going FROM ${uses} WHERE ${cut.condition}`);
  }
  // Where the chunks were deleted or are damaged, the labels' quotes are all that is left to go by.
  for (const month of (await monthNames(screen, "labels")).filter((one) => cut.touches(one))) {
    const path = await partPath(engine, screen, "labels", month);
    if (!path || !(await isReadable(engine, "labels", path))) continue;
    await engine.run(`INSERT INTO texts SELECT doc_id, chunk_index, quote FROM ${parquetFiles([path])} AS labels
      ANTI JOIN texts USING (doc_id, chunk_index) WHERE quote NOT NULL AND ${cut.condition}`);
  }
  return (await engine.rows("(SELECT 1 FROM texts UNION ALL SELECT 1 FROM going) LIMIT 1")).length > 0;
}

/** Creates `kept`, with the uses of all other pairs in screens that ask a model. */
async function createKept(engine: Engine, dropped: ScreenFolder, cut: Cut, keep: boolean): Promise<void> {
  const { lake } = dropped;
  const extracted = (await extractionRuns(lake)).map(({ run }) => run.screen?.name);
  const sources = [`FROM ${NO_USES}`];
  for (const screen of await screenFolders(lake)) {
    if (!extracted.includes(screen.name) && !(await readLabelling(screen))) continue;
    const isDropped = screen.name === dropped.name;
    const months = new Set([
      ...(await monthNames(screen, "chunks")),
      ...(await lake.files.folders(usesFolder(screen))),
    ]);
    for (const month of [...months].filter((one) => !(isDropped && cut.takesAllOf(one)))) {
      const uses = await usesIn(engine, screen, month, keep);
      sources.push(isDropped ? `FROM ${uses} WHERE NOT (${cut.condition})` : `FROM ${uses}`);
    }
  }
  await engine.run("CREATE TEMP TABLE kept (passage VARCHAR, key VARCHAR)");
  for (const source of sources) await engine.run(`INSERT INTO kept SELECT passage, key FROM (${source})`);
}

/** The answers whose key is that of no pair in the lake. */
async function addUnclaimed(engine: Engine, store: AnswerStore, quotes: Quotes): Promise<void> {
  const unclaimed = `(SELECT *, key || answer AS id FROM ${await store.source(engine)} AS answers
    ANTI JOIN kept USING (key) ANTI JOIN doomed USING (key))`;
  for await (const some of inRounds<{ key: string; answer: string }>(engine, unclaimed, "id")) {
    for (const { key, answer } of some) quotes.add(key, JSON.parse(answer));
  }
}

/** A passage that stays elsewhere in the lake keeps its answers. */
async function doomQuoting(engine: Engine, quotes: Quotes): Promise<void> {
  const leaving = "(SELECT text FROM texts ANTI JOIN kept ON md5(text) = passage)";
  const keys = new Set<string>();
  for await (const some of inRounds<{ text: string }>(engine, leaving, "text")) {
    for (const key of some.flatMap(({ text }) => quotes.keysQuoting(text))) keys.add(key);
  }
  const rows = [...keys].map((key) => ({ key }));
  await engine.run(`INSERT INTO doomed FROM ${rowSource(engine, { key: "VARCHAR" }, rows)}`);
}
