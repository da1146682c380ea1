// The service changes the shape of its replies.
import { expect, test } from "vitest";
import { executeSearch, planSearch } from "../../client/library/search.js";
import { comentionResults, rankingIn, seriesIn, volumeResults } from "../../lib/bigdata/counts.js";
import { parseTimestamp, readNumber, readTime } from "../../lib/bigdata/values.js";
import { windowOf } from "../../lib/planning/windows.js";
import { FAST, scene, TEXT } from "../support/scene.js";

const NOON = Date.UTC(2024, 0, 2, 12);

test.each([
  NOON,
  NOON / 1000,
  NOON * 1000,
  String(NOON / 1000),
  `${NOON}000000`,
  "2024-01-02 12:00:00 UTC",
  "2024-01-02 13:00:00 +0100",
  "2024-01-02T14:00:00.000000+02",
  "2024-01-02T13:00:00+01:00[Europe/Paris]",
  "2024/01/02 12:00",
  "20240102T120000Z",
  20240102120000,
  "Tue, 02 Jan 2024 12:00:00 GMT",
  "2 Jan 2024 07:00:00 -0500",
])("the time %j is read", (spelling) => {
  expect(parseTimestamp(readTime(spelling))).toBe(NOON);
});

test.each(["02/01/2024 12:00", "01-02-2024", "2024-01-02 12:00:00 CST", "2024/13/02", "yesterday", "", 0, 45293, null])(
  "the time %j is not guessed",
  (spelling) => {
    expect(readTime(spelling)).toBeUndefined();
  },
);

test("only a plain decimal in a string is a number", () => {
  expect(["0.5", "-1e-2", " 7 ", "", "1,000", "0x10", "NaN", true].map(readNumber)).toEqual([
    0.5,
    -0.01,
    7,
    null,
    null,
    null,
    null,
    null,
  ]);
});

test.each([
  [{ volume: [{ date: "2024-01-02", count: 5 }], total: { count: 5 } }, "chunks"],
  [{ volume: [{ bucket: "2024-01-02", chunks: 5 }] }, "date"],
  [{ volume: [{ date: "02/01/2024", chunks: 5 }], total: { chunks: 5 } }, "date"],
  [{ series: [{ date: "2024-01-02", chunks: 5 }], total: null }, "volume"],
  [{ total: { documents: 3, count: 5 } }, "volume"],
])("the count %j is not zero", (results, field) => {
  const value = volumeResults.parse(results);
  expect(() => seriesIn({ value }, windowOf("2024-01-01", "2024-01-02"))).toThrow(`\`${field}\``);
});

test.each([
  [{ organisations: [{ id: "A", total_chunks_count: 4 }] }, "companies"],
  [{ companies: [{ entity_id: "A", total_chunks_count: 4 }] }, "id"],
  [{ companies: [..."ABCDE"].map((id) => ({ id, chunks: 4 })) }, "total_chunks_count"],
])("the ranking %j is not empty", (results, field) => {
  expect(() => rankingIn({ value: comentionResults.parse(results) }, { entities: ["A"] })).toThrow(`\`${field}\``);
});

const WORLD = { companies: 20, chunks: 2600 };

test.each([
  ["text_renamed", "text", {}],
  ["detections_renamed", "detections", {}],
  ["detection_ids_renamed", "detections", {}],
  ["cnum_renamed", "cnum", {}],
  ["chunks_renamed", "chunks", {}],
  ["id_renamed", "id", {}],
  ["results_renamed", "results", {}],
  ["times_unreadable", "timestamp", {}],
  ["text_renamed", "text", { batch: true }],
  ["results_renamed", "results", { batch: true }],
])("%s stops a run that names `%s`, with %j", async (change, field, options) => {
  const { simulator, run, sql } = await scene({ ...WORLD, change, batchDelayMs: 0 });
  const report = await run(options);
  expect(report).toMatchObject({ status: "failed", error: expect.stringContaining(`\`${field}\``) });
  expect(await sql("FROM chunks")).toEqual([]);
  expect(simulator.ledger().billedChunks).toBeLessThan(1.02 * simulator.truth().length);
  expect(report.units + report.unconfirmed_units).toBeGreaterThanOrEqual(simulator.ledger().units);
});

test.each([{}, { batch: true }])(
  "a second try with %j costs little, and one after the mend is whole",
  async (options) => {
    const { simulator, run, expectWhole } = await scene({ ...WORLD, change: "text_renamed", batchDelayMs: 0 });
    await run(options);
    simulator.resetLedger();
    expect((await run(options)).status).toBe("failed");
    expect(simulator.ledger().billedChunks).toBeLessThan(100);
    simulator.set({ change: null });
    expect(await run(options)).toMatchObject({ status: "complete", gaps: [] });
    await expectWhole({}, "chunk_text <> ''");
  },
);

test.each([
  [150, "changed_reply"],
  [2, "unreadable"],
])("a lone reply of %i chunks without text is a gap", async (chunks, reason) => {
  const { simulator, ids, run, sql, expectWhole } = await scene({ companies: 5, chunks, change: "text_renamed" });
  simulator.add([{ timestamp: "2024-02-20T09:30:07Z", companies: [ids[0]] }]);
  const range = chunks === 2 ? { startDate: "2024-02-20", endDate: "2024-02-20" } : {};
  const { status, gaps } = await run(range);
  expect([status, gaps[0].reason]).toEqual(["incomplete", reason]);
  expect(gaps[0].message).toContain("`text`");
  expect(await sql("FROM chunks")).toEqual([]);
  simulator.set({ change: null });
  await run(range);
  await expectWhole(range);
});

test("changed counts stop a run before it searches", async () => {
  const { simulator, run, searches, expectWhole } = await scene({ chunks: 200, change: "counts_renamed" });
  expect(await run({ chunkPercentage: 0.1 })).toMatchObject({
    status: "failed",
    error: expect.stringContaining("`chunks`"),
  });
  expect(searches()).toBe(0);
  simulator.set({ change: null });
  await run();
  await expectWhole();
});

test("a run goes on without a ranking that has changed, and says so", async () => {
  const { run, expectWhole } = await scene({ ...WORLD, chunks: 1300, change: "rankings_renamed" });
  expect(await run()).toMatchObject({
    status: "complete",
    warnings: [expect.stringContaining("`total_chunks_count`")],
  });
  await expectWhole();
});

test("harmless changes give the same rows and the same bill", async () => {
  const outcomes = [];
  for (const change of [null, "numbers_in_strings", "times_in_milliseconds"]) {
    const { run, sql } = await scene({ ...WORLD, chunks: 1300, change });
    const { status, warnings, usage } = await run();
    const rows = await sql("SELECT * EXCLUDE (run_id) FROM chunks ORDER BY doc_id, chunk_index");
    outcomes.push({ status, warnings, usage, rows });
  }
  expect(outcomes[0].status).toBe("complete");
  expect(outcomes.slice(1)).toEqual([outcomes[0], outcomes[0]]);
});

test("a flawed document does not make an audited reply look cut", async () => {
  const { simulator, ids, run } = await scene({ companies: 10, chunks: 600 });
  simulator.add([{ timestamp: "2024-02-20T09:30:07Z", companies: [ids[0]], unnumbered: true }]);
  expect((await run()).gaps).toMatchObject([{ reason: "unreadable" }]);
  expect(simulator.ledger().billedChunks).toBeLessThan(1.02 * simulator.truth().length);
});

test("the library names the field too", async () => {
  const { simulator, ids } = await scene({ chunks: 150, change: "text_renamed" });
  const { apiKey, url: apiBaseUrl, startDate, endDate } = simulator;
  const service = { apiKey, apiBaseUrl, requestsPerMinute: FAST, chunkPercentage: 1 };
  const plan = await planSearch({ ...service, text: TEXT, universe: ids, startDate, endDate });
  await expect(executeSearch(plan, service)).rejects.toThrow("`text`");
});
