// Users who change their mind between a stop and the next run.
import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { cancelRuns, startRun } from "../../client/runs/start.js";
import { statusOf } from "../../client/runs/status.js";
import { holdRequests, scene, until } from "../support/scene.js";

const paidFor = async ({ simulator, expectWhole }) => simulator.ledger().billedChunks / (await expectWhole()).truth;

test.each([
  ["the busiest company", { chunks: 5000 }, [0], 1.01],
  ["a quiet company", { chunks: 5000 }, [90], 1.01],
  ["the busiest of many companies", { companies: 900, chunks: 7000 }, [0], 1.06],
])("a budget stop, then without %s, then with it, buys nothing twice", async (_name, shape, dropped, most) => {
  const given = await scene(shape);
  const { ids, run, scored, data } = given;
  expect((await run({ maxUnits: 300 })).status).toBe("incomplete");
  const fewer = ids.filter((_, index) => !dropped.includes(index));
  expect(await run({ universe: fewer })).toMatchObject({ status: "complete", gaps: [] });
  expect((await scored({ companies: fewer })).missing).toBe(0);
  expect((await statusOf(given.open()))[0].screen_status).toMatchObject({
    open_gaps: [],
    covered: [{ start_date: "2024-02-01", end_date: "2024-03-15" }],
  });
  expect((await run()).status).toBe("complete");
  expect(await paidFor(given)).toBeLessThan(most);
  expect(readdirSync(join(data, "screens/test/work"))).toEqual([]);
});

test.each([1, 40])("replies that left chunks to %i companies which are then dropped are made whole", async (count) => {
  const given = await scene({ companies: 900, chunks: 12_000, startDate: "2024-02-01", endDate: "2024-02-20" });
  const { simulator, ids, run, scored } = given;
  const isBusiest = ({ endpoint, body }) => endpoint === "search" && body.query.filters.entity.any_of.includes(ids[0]);
  simulator.set({
    intercept: (request) => (isBusiest(request) ? { status: 400, body: { message: "No" } } : undefined),
  });
  expect((await run()).status).toBe("incomplete");
  simulator.set({ intercept: () => undefined });
  const fewer = ids.slice(count);
  expect((await run({ universe: fewer })).status).toBe("complete");
  expect((await scored({ companies: fewer })).missing).toBe(0);
  if (count === 1)
    expect(simulator.ledger().billedChunks / simulator.truth({ companies: fewer }).length).toBeLessThan(1.05);
});

test.each([
  ["another universe", (ids) => ({ universe: ids.slice(1) })],
  ["a lower percentage", () => ({ chunkPercentage: 0.1 })],
  ["another text", () => ({ text: "tariffs", endDate: "2024-02-01" })],
])("a cancelled batch is collected and counted by a run with %s", async (_name, change) => {
  const given = await scene({ chunks: 3000, batchDelayMs: 1500 });
  const { simulator, ids, run, open, settings, expectWhole } = given;
  const context = open();
  const handle = await startRun(context, "run", settings({ inProcess: true, batch: true }));
  await until(() => simulator.ledger().batchUploads === 1);
  const [[cancelled]] = await Promise.all([cancelRuns(open(), "test"), handle.result()]);
  expect(cancelled).toMatchObject({ status: "cancelled", chunks_written: 0 });

  const next = await run(change(ids));
  expect(next.status).toBe("complete");
  const { truth } = await expectWhole({}, "query_text = 'supply chain'");
  expect(simulator.ledger().billedChunks / truth).toBeLessThan(1.04);
  expect(cancelled.units + next.units).toBeCloseTo(simulator.ledger().units, 1);
});

test("what a killed run fetched serves a later sample", async () => {
  const { simulator, start, runArgs, run, scored } = await scene({ chunks: 6000 });
  let searches = 0;
  const isBasket = ({ endpoint, body }) => endpoint === "search" && !body.query.filters.document;
  const hold = holdRequests(simulator, (request) => isBasket(request) && ++searches > 4);
  const { child, ended } = start(runArgs("--in-process", "--max-workers", 1));
  await until(() => hold.count > 0);
  child.kill("SIGKILL");
  await ended;
  const paid = simulator.ledger().billedChunks;
  simulator.set({ intercept: () => undefined });
  await run({ chunkPercentage: 0.1 });
  expect((await scored()).found).toBeGreaterThan(paid);
  expect(simulator.ledger().billedChunks - paid).toBeLessThan(0.13 * (simulator.truth().length - paid));
});

test("added companies get the late chunks that they share with earlier ones", async () => {
  const { simulator, ids, run, scored } = await scene({ chunks: 6000 });
  const added = ids.filter((_, index) => index % 3 === 0);
  await run({ universe: ids.filter((id) => !added.includes(id)) });
  simulator.add([{ timestamp: "2024-03-12T10:00:00Z", companies: [ids[1], added[0]] }]);
  await run();
  expect((await scored({ companies: added })).missing).toBe(0);
  // The earlier companies are still excluded on the days before.
  expect(simulator.ledger().billedChunks / simulator.truth().length).toBeLessThan(1.03);
});

test("an old classic plan gets the chunks that have arrived since", async () => {
  const { simulator, ids, cli, write, runArgs, expectWhole } = await scene({ chunks: 3000, withholdLate: true });
  const companies = ids.slice(2);
  write("universe.csv", `id\n${companies.join("\n")}\n`);
  await cli(["plan", ...runArgs("--strategy", "classic", "--out", "plan.json").slice(1)]);
  simulator.set({ withholdLate: false });
  expect((await cli(["run", "--name", "test", "--plan", "plan.json", "--in-process"])).code).toBe(0);
  await expectWhole({ companies });
});

test("a deleted month is not covered, and the next run fetches just that", async () => {
  const given = await scene({ chunks: 2000 });
  const { simulator, data, run, open, expectWhole } = given;
  await run();
  rmSync(join(data, "chunks/test/2024-03.parquet"));
  expect((await statusOf(open()))[0].screen_status.covered).toMatchObject([{ end_date: "2024-02-29" }]);
  simulator.resetLedger();
  expect(await run()).toMatchObject({ status: "complete", warnings: [expect.stringContaining("2024-03")] });
  await expectWhole();
  expect(simulator.ledger().billedChunks).toBe(simulator.truth({ startDate: "2024-03-01" }).length);
});

test("a refetch buys its range again, once, however many tries it takes", async () => {
  const { simulator, run, expectWhole } = await scene({ chunks: 3000, withholdLate: true });
  await run();
  simulator.set({ withholdLate: false });
  simulator.resetLedger();
  expect((await run({ refetch: true, maxUnits: 150 })).status).toBe("incomplete");
  expect((await run({ refetch: true })).status).toBe("complete");
  const { truth } = await expectWhole();
  expect(simulator.ledger().billedChunks).toBe(truth);
  await run({ refetch: true });
  expect(simulator.ledger().billedChunks).toBe(2 * truth);
});

test("a plan that holds only a part of a day is searched, once, and the day is not called covered", async () => {
  const { simulator, ids, run, open, sql, searches } = await scene({ chunks: 10 });
  simulator.add([{ timestamp: "2024-02-10T15:00:00Z", companies: [ids[0]], count: 3 }]);
  const filters = {
    timestamp: { start: "2024-02-10T14:00:00Z", end: "2024-02-10T15:59:59Z" },
    entity: { any_of: [ids[0]], search_in: "BODY" },
  };
  const plan = { baskets: [{ basket_id: "afternoon", query: { filters, max_chunks: 1000 } }] };
  const byPlan = { plan, universe: undefined, text: undefined, startDate: undefined, endDate: undefined };
  expect((await run({ ...byPlan, maxUnits: 0 })).status).toBe("incomplete");
  expect((await run({ ...byPlan, maxUnits: 500 })).status).toBe("complete");
  expect(await sql("SELECT count(*) AS n FROM chunks")).toEqual([{ n: 3 }]);
  const before = searches();
  expect([(await run(byPlan)).status, searches()]).toEqual(["complete", before]);
  expect((await statusOf(open()))[0].screen_status.covered).toEqual([]);
});
