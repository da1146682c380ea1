import { join } from "node:path";
import { expect, test } from "vitest";
import * as library from "../../client/library/index.js";
import { score } from "../../simulator/score.js";
import { FAST, holdRequests, scene, TEXT, until } from "../support/scene.js";

const { convertToRows, deduplicateDocuments, executeSearch, loadPlan, planSearch, savePlan, streamSearch } = library;

async function planned(world = {}, options = {}) {
  const given = await scene(world);
  const { url: apiBaseUrl, apiKey, startDate, endDate } = given.simulator;
  const service = { apiKey, apiBaseUrl, requestsPerMinute: FAST };
  const plan = await planSearch({ universe: given.ids, startDate, endDate, text: TEXT, ...service, ...options });
  const scoreOf = (documents) => score(given.simulator.truth(), convertToRows(deduplicateDocuments(documents)));
  return { ...given, plan, service, scoreOf };
}
const WHOLE = { missing: 0, duplicates: 0, outside: 0, misattributed: 0 };

test("the four steps miss nothing, through faults, and the same plan also gives a sample", async () => {
  const { plan, service, scoreOf, simulator } = await planned({ companies: 1500, chunks: 12_000, faults: 0.1 });
  const fractions = [];
  const onProgress = ({ fraction }) => fractions.push(fraction);
  expect(scoreOf(await executeSearch(plan, { ...service, chunkPercentage: 1, onProgress }))).toMatchObject(WHOLE);
  expect([fractions[0] < 1, fractions.at(-1)]).toEqual([true, 1]);
  simulator.set({ faults: 0 });
  expect(scoreOf(await executeSearch(plan, { ...service, chunkPercentage: 0.2 })).recall).toBeCloseTo(0.2, 1);
});

test("a plan made for a sample is whole at 100%", async () => {
  const { plan, service, scoreOf } = await planned({ chunks: 40_000 }, { chunkPercentage: 0.1 });
  expect(Math.max(...plan.baskets.map((basket) => basket.expected_chunks))).toBeGreaterThan(1000);
  expect(scoreOf(await executeSearch(plan, { ...service, chunkPercentage: 1 }))).toMatchObject(WHOLE);
});

test("a plan from which a basket was removed still fetches the other baskets' companies whole", async () => {
  const { plan, service, simulator } = await planned({ companies: 1100, chunks: 6000 });
  const baskets = plan.baskets.filter(({ query }) => query.filters.entity.none_of);
  const documents = await executeSearch({ ...plan, baskets }, { ...service, chunkPercentage: 1 });
  const truth = simulator.truth({ companies: [...new Set(baskets.flatMap(({ companies }) => companies))] });
  expect(score(truth, convertToRows(deduplicateDocuments(documents)))).toMatchObject(WHOLE);
});

test("a classic plan that cuts a basket throws, with the gap and all that was fetched", async () => {
  const { plan, service, simulator, ids } = await planned({ chunks: 7000 }, { strategy: "classic", minPeriodDays: 60 });
  const error = await executeSearch(plan, { ...service, chunkPercentage: 1 }).catch((error) => error);
  expect(error).toBeInstanceOf(library.IncompleteSearchError);
  expect(error.gaps).toMatchObject([{ reason: "cut", companies: [ids[0]] }]);
  expect(convertToRows(error.documents)).toHaveLength(simulator.ledger().billedChunks);
  expect(plan.planning_metadata.chunks_over_cap).toBe(error.gaps[0].expected_chunks - 1000);
});

test("a vendor's plan runs from the command line, with either name of its total, and only once", async () => {
  const { plan, write, cli, expectWhole, searches, simulator, cwd } = await planned({}, { strategy: "classic" });
  const baskets = plan.baskets.map(({ basis: _, ...basket }) => basket);
  write("theirs.json", JSON.stringify({ total_expected_chunks: 77, baskets }));
  expect(await loadPlan(join(cwd, "theirs.json"))).toMatchObject({
    total_expected_chunks: 77,
    chunk_upper_bound_estimate: 77,
  });
  const args = ["run", "--name", "moved", "--plan", "theirs.json", "--chunk-percentage", 1, "--in-process"];
  expect((await cli(args)).code).toBe(0);
  await expectWhole();
  simulator.resetLedger();
  expect([(await cli(args)).code, searches()]).toEqual([0, 0]);

  baskets[0].query.filters.chunk = { from: 1, to: 2 };
  await savePlan({ baskets }, join(cwd, "theirs.json"));
  expect(await cli(args)).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/baskets\[0\].query.filters.*chunk/),
  });
});

test("overwritten budgets, the second pass and filtered entities do what the vendor's do", async () => {
  const { plan, service, searches } = await planned({}, { strategy: "classic" });
  const options = { ...service, overwriteChunksPerBasket: 3, basketFilteredEntities: true };
  const rows = convertToRows(await executeSearch(plan, options));
  const counted = plan.baskets.filter((basket) => basket.expected_chunks > 0);
  expect(rows.length <= 3 * counted.length && rows.length > 2 * counted.length).toBe(true);
  for (const { entity_ids } of rows)
    expect(counted.some(({ companies }) => entity_ids.every((id) => companies.includes(id)))).toBe(true);
  const first = searches();
  await executeSearch(plan, { ...options, secondPass: true });
  expect(searches() - first).toBeGreaterThan(first);
});

test("a stream yields everything, and leaving it stops the spending", async () => {
  const { plan, service, scoreOf, simulator, searches } = await planned({ chunks: 9000 });
  const documents = [];
  for await (const document of streamSearch(plan, { ...service, chunkPercentage: 1 })) documents.push(document);
  expect(scoreOf(documents)).toMatchObject(WHOLE);
  simulator.resetLedger();
  for await (const _ of streamSearch(plan, { ...service, chunkPercentage: 1, maxWorkers: 1 })) break;
  expect(searches()).toBeLessThanOrEqual(2);
});

test("a signal ends a search without waiting for replies, and the error has what was fetched", async () => {
  const { plan, service, simulator } = await planned({ chunks: 9000 });
  let seen = 0;
  const hold = holdRequests(simulator, ({ endpoint }) => endpoint === "search" && ++seen > 1);
  const controller = new AbortController();
  const searching = executeSearch(plan, {
    ...service,
    chunkPercentage: 1,
    maxWorkers: 1,
    signal: controller.signal,
  }).catch((error) => error);
  await until(() => hold.count === 1);
  controller.abort();
  const { name, gaps, documents } = await searching;
  expect([name, gaps[0].reason, convertToRows(documents).length]).toEqual([
    "AbortError",
    "cancelled",
    simulator.ledger().billedChunks,
  ]);
});

test.each([
  [{ startDate: "2024-13-01" }, /startDate must be a date/],
  [{ minPeriodDay: 1 }, /minPeriodDay is not an option. Did you mean minPeriodDays/],
  [{ universe: [13_528] }, /universe must be a file or a list of ids/],
  [{ category: { mode: "ONLY", values: ["news"] } }, /INCLUDE or EXCLUDE/],
  [{ batch: true }, /createClient/],
])("bad options are refused: %j", async (options, message) => {
  await expect(planned({ chunks: 10 }, options)).rejects.toThrow(message);
});
