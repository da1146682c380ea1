// Rows that a release stored from replies whose shape had changed.
import { expect, test } from "vitest";
import { ScreenFolder } from "../../lib/lake/screens.js";
import { rebuildMonth } from "../../lib/lake/tables/merge.js";
import { reviewMonths } from "../../lib/lake/tables/month-checks.js";
import { partRows, replacePart } from "../../lib/lake/tables/parts.js";
import { withEngine } from "../../lib/lake/tables/publish.js";
import { verifyScreen } from "../../lib/lake/tables/verify.js";
import { modelScene } from "../support/labelled.js";

const RANGE = { startDate: "2024-02-01", endDate: "2024-02-12" };

/** A fetched screen, with `columns` replaced in all its rows. */
async function spoilt(columns, fetch = {}) {
  const world = await modelScene({ ...RANGE, companies: 8, chunks: 120, fetch });
  const sound = await world.sql("SELECT * EXCLUDE (run_id) FROM chunks ORDER BY doc_id, chunk_index");
  const screen = new ScreenFolder(await world.open().openLake(), "test");
  await withEngine(screen, async (engine) => {
    const rows = await partRows(engine, screen, "chunks", "2024-02");
    await replacePart(engine, screen, "chunks", "2024-02", `(SELECT * REPLACE (${columns}) FROM ${rows})`);
    await reviewMonths(engine, screen);
    await rebuildMonth(engine, screen, "2024-02");
  });
  return { ...world, sound, problems: async () => (await verifyScreen(screen)).problems };
}

test.each([
  ["'' AS chunk_text", ["without their text"]],
  ["detections[0:0] AS detections, entity_ids[0:0] AS entity_ids", ["without their companies"]],
  ["NULL::DOUBLE AS chunk_relevance, NULL::DOUBLE AS chunk_sentiment", []],
])("a refetch replaces rows with %s", async (columns, messages) => {
  const { run, sql, sound, problems } = await spoilt(columns);
  const next = expect.stringMatching(/backfill test .* --refetch$/);
  expect(await problems()).toMatchObject(messages.map((words) => ({ message: expect.stringContaining(words), next })));
  expect((await run({ refetch: true })).status).toBe("complete");
  expect(await sql("SELECT * EXCLUDE (run_id) FROM chunks ORDER BY doc_id, chunk_index")).toEqual(sound);
  expect(await problems()).toEqual([]);
});

test("labels that were made from empty rows are made again", async () => {
  const { run, label, sql, tally } = await spoilt("'' AS chunk_text");
  await label();
  expect(await sql("FROM labels WHERE label <> 'none'")).toEqual([]);
  await run({ refetch: true });
  await label();
  expect(await tally()).toMatchObject({ gaps: 0, unaccounted: 0, misquoted: 0 });
  expect((await sql("FROM labels WHERE label <> 'none'")).length).toBeGreaterThan(0);
});

test("empty rows that a sample does not bring again go, but only once all their companies are refetched", async () => {
  const sample = { chunkPercentage: 0.3 };
  const { simulator, ids, run, sql, problems } = await spoilt("'' AS chunk_text, doc_id || 'x' AS doc_id", sample);
  await run({ ...sample, refetch: true, universe: ids.slice(1) });
  expect(await problems()).toHaveLength(1);
  await run({ ...sample, refetch: true });
  expect(await problems()).toEqual([]);
  expect((await sql("FROM chunks WHERE chunk_text <> ''")).length).toBeGreaterThan(0.25 * simulator.truth().length);
});

test("an odd empty chunk is no problem", async () => {
  const { problems } = await spoilt("CASE WHEN hash(doc_id) % 30 = 0 THEN '' ELSE chunk_text END AS chunk_text");
  expect(await problems()).toEqual([]);
});
