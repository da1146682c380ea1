// Documents that arrive after their day was fetched.
import { expect, test } from "vitest";
import { scene } from "../support/scene.js";

async function withLate(options, question = {}) {
  const given = await scene({ companies: 700, chunks: 5000, withholdLate: true, ...options });
  await given.run(question);
  const first = given.simulator.ledger();
  given.simulator.set({ withholdLate: false });
  given.simulator.resetLedger();
  return { ...given, first };
}

test.each([{}, { maxDocuments: 120 }, { ignoreTimeOfDay: true }])(
  "a refresh buys only the late chunks with %j",
  async (service) => {
    const { simulator, run, scored, expectWhole } = await withLate(service);
    const { missing } = await scored();
    expect(await run({ refresh: true })).toMatchObject({ status: "complete", chunks_written: missing });
    await expectWhole();
    if (!service.maxDocuments) expect(simulator.ledger().billedChunks).toBeLessThan(1.1 * missing);
  },
);

test("a refresh is whole where lists of documents are ignored, and says what that cost", async () => {
  const { run, expectWhole } = await withLate({ ignoreDocumentFilter: true });
  expect((await run({ refresh: true })).warnings).toEqual([expect.stringContaining("paid for again")]);
  await expectWhole();
});

test("refreshes in a row each buy what has arrived since the last", async () => {
  const { simulator, run, expectWhole } = await withLate({});
  let written = 0;
  for (const lateReleased of [0.3, 0.6, 1]) {
    simulator.set({ withholdLate: true, lateReleased });
    written += (await run({ refresh: true })).chunks_written;
  }
  await expectWhole();
  expect(simulator.ledger().billedChunks).toBeLessThan(1.1 * written);
});

test("a late document that the lake holds in part, for other companies, is completed", async () => {
  const { simulator, ids, run, scored, expectWhole } = await scene({ chunks: 9000, withholdLate: true });
  await run({ universe: ids.filter((_, index) => index % 2 === 0) });
  simulator.set({ withholdLate: false });
  await run();
  expect((await scored()).missing).toBeGreaterThan(0);
  await run({ refresh: true });
  await expectWhole();
});

test("a refresh that its budget stopped goes on, and takes in what has arrived meanwhile", async () => {
  const { simulator, ids, run, expectWhole } = await withLate({});
  expect((await run({ refresh: true, maxUnits: 14 })).status).toBe("incomplete");
  simulator.add([{ timestamp: "2024-02-14T08:00:00Z", companies: [ids[0]] }]);
  expect((await run({ refresh: true })).status).toBe("complete");
  await expectWhole();
});

test("a sample grows by its share of the late chunks, and buys none again", async () => {
  const { simulator, run, first } = await withLate({ chunks: 20_000 }, { chunkPercentage: 0.1 });
  const { chunks_written: written } = await run({ refresh: true, chunkPercentage: 0.1 });
  expect(written / first.billedChunks).toBeGreaterThan(0.01);
  expect(simulator.ledger().billedChunks / first.billedChunks).toBeLessThan(0.04);
});

test("a day that was fetched before it was over is completed for the price of what is new", async () => {
  const { simulator, ids, run } = await scene({ chunks: 10 });
  const today = new Date().toISOString().slice(0, 10);
  const publish = (count) => simulator.add([{ timestamp: `${today}T00:00:00Z`, companies: [ids[0]], count }]);
  publish(300);
  await run({ startDate: today, endDate: today });
  publish(40);
  expect((await run({ startDate: today, endDate: today })).chunks_written).toBe(40);
  expect(simulator.ledger().billedChunks).toBe(340);
});
