import { expect, test } from "vitest";
import { scene, TEXT } from "../support/scene.js";

test("a longer range fetches only its new days", async () => {
  const { simulator, run, expectWhole } = await scene();
  await run({ startDate: "2024-02-10", endDate: "2024-02-20" });
  await run();
  expect((await expectWhole()).truth).toBe(simulator.ledger().billedChunks);
});

test("added companies fetch only what is new, and join the rows that already name them", async () => {
  const { simulator, ids, run, expectWhole, sql } = await scene({ chunks: 5000 });
  await run({ universe: ids.filter((_, index) => index % 3 > 0) });
  await run();
  expect(simulator.ledger().billedChunks / (await expectWhole()).truth).toBeLessThan(1.01);
  const counts = "SELECT (SELECT sum(len(entity_ids)) FROM chunks) = count(*) AS same FROM chunk_entities";
  expect(await sql(counts)).toEqual([{ same: true }]);
});

test("an added text fetches only itself", async () => {
  const { simulator, run, expectWhole } = await scene();
  await run();
  await run({ text: [TEXT, "it's; DROP TABLE chunks"] });
  const { truth } = await expectWhole({}, "query_text = 'it''s; DROP TABLE chunks'");
  expect(simulator.ledger().billedChunks).toBe(2 * truth);
});

test("a higher percentage fetches again and merges; a lower one fetches nothing", async () => {
  const { simulator, run, expectWhole, searches } = await scene();
  const [sample, whole] = [await run({ chunkPercentage: 0.1 }), await run()];
  expect(sample.chunks_written + whole.chunks_written).toBe((await expectWhole()).truth);
  simulator.resetLedger();
  await run({ chunkPercentage: 0.5 });
  expect(searches()).toBe(0);
});

test("other filters under an old name are refused, with the way out", async () => {
  const { run } = await scene({ chunks: 100 });
  await run({ category: "news,filings" });
  await expect(run({ category: "filings,news" })).resolves.toMatchObject({ chunks_fetched: 0 });
  await expect(run()).rejects.toThrow(
    /fetched with --category filings,news, and this command has no filters.*new --name/,
  );
});

test("today is fetched, is never recorded as done, and is paid for again only if it has changed", async () => {
  const { simulator, ids, run, cli, searches } = await scene({ chunks: 10 });
  const today = new Date().toISOString().slice(0, 10);
  const publish = () => simulator.add([{ timestamp: `${today}T00:00:00Z`, companies: [ids[0]] }]);
  const range = { startDate: today, endDate: "2999-01-01" };
  publish();
  expect(await run(range)).toMatchObject({ chunks_written: 1, warnings: [expect.stringContaining("not over")] });
  expect((await cli(["status", "--json"])).json[0].screen_status.covered).toEqual([]);
  simulator.resetLedger();
  await run(range);
  expect(searches()).toBe(0);
  publish();
  expect((await run(range)).chunks_written).toBe(1);
});

test("a refresh finds late documents, searches only where counts changed, and then bills no chunk", async () => {
  const { simulator, ids, run, scored, expectWhole } = await scene({
    companies: 700,
    chunks: 5000,
    withholdLate: true,
  });
  await run();
  simulator.set({ withholdLate: false });
  expect((await scored()).missing).toBeGreaterThan(0);
  await run({ refresh: true });
  await expectWhole();

  simulator.resetLedger();
  await run({ refresh: true });
  expect(simulator.ledger().billedChunks).toBe(0);

  simulator.add([{ timestamp: "2024-02-14T08:00:00Z", companies: [ids[0]] }]);
  expect((await run({ refresh: true, chunkPercentage: 0.1 })).chunks_written).toBe(1);
  expect(simulator.ledger().billedChunks).toBeLessThanOrEqual(
    simulator.truth({ startDate: "2024-02-14", endDate: "2024-02-14" }).length,
  );
});

test("a quiet day of 5,000 companies takes at most 25 requests", async () => {
  const { run, expectWhole } = await scene({ companies: 5000, chunks: 8000 });
  const day = { startDate: "2024-02-14", endDate: "2024-02-14" };
  expect((await run(day)).requests).toBeLessThanOrEqual(25);
  await expectWhole(day);
});

test("a company that was not looked up goes by its spelling, and a better name reaches every month", async () => {
  const refusal = { status: 403, body: { message: "Not in this subscription" } };
  const { simulator, run, sql, write, cwd, ids } = await scene({
    intercept: ({ endpoint }) => (endpoint === "entities" ? refusal : undefined),
  });
  const names = () => sql(`SELECT DISTINCT entity_name FROM chunk_entities WHERE entity_id = '${ids[2]}'`);
  await run();
  expect(await names()).toEqual([{ entity_name: simulator.companies[2].name }]);
  await run({ universe: `${cwd}/${write("named.csv", `id,name\n${ids[2]},Our Own Name`)}` });
  expect(await names()).toEqual([{ entity_name: "Our Own Name" }]);
});
