// Replies that are cut, short or damaged.
import { expect, test } from "vitest";
import { scene } from "../support/scene.js";

test.each([
  [{ countScale: 0.8 }, {}],
  [{ countScale: 0.8 }, { maxUnits: 1500 }],
  [{ countScale: 0.8, copies: 0.2 }, {}],
  [{ countScale: 0.8 }, { strategy: "classic", minPeriodDays: 1, universe: "quiet" }],
  [{ replyCap: 500 }, {}],
  [{ replyCap: 500 }, { batch: true }],
  [{ replyCap: 500, ignoreDocumentFilter: true }, {}],
  [{ replyCap: 500, maxDocuments: 100 }, {}],
  [{ replyCap: 300, companies: 1100 }, {}],
])("a run is whole with %j and %j", async (service, options) => {
  const { simulator, ids, run, expectWhole } = await scene({ chunks: 5000, ...service });
  const companies = options.universe ? ids.slice(5) : ids;
  expect(await run({ ...options, universe: companies })).toMatchObject({ status: "complete", gaps: [] });
  const { truth } = await expectWhole({ companies });
  expect(simulator.ledger().billedChunks / truth).toBeLessThan(2.2);
});

test("a lone reply that a lower cap has cut by a few chunks is noticed", async () => {
  const { simulator, run, expectWhole } = await scene({ chunks: 500 });
  simulator.set({ replyCap: simulator.truth().length - 5 });
  await run();
  await expectWhole();
});

test("once a cap is known, further baskets are split before they are paid for", async () => {
  const { simulator, run, expectWhole } = await scene({ chunks: 12_000, replyCap: 500 });
  await run({ maxWorkers: 1 });
  expect(simulator.ledger().billedChunks / (await expectWhole()).truth).toBeLessThan(1.2);
});

test.each([
  [false, 1],
  [true, 1.15],
])(
  "many near-duplicates are not taken for a cut (lists of documents ignored: %s)",
  async (ignoreDocumentFilter, most) => {
    const { simulator, run, expectWhole } = await scene({ chunks: 5000, copies: 0.3, ignoreDocumentFilter });
    expect(await run()).toMatchObject({ status: "complete", warnings: [] });
    expect(simulator.ledger().billedChunks / (await expectWhole()).truth).toBeLessThanOrEqual(most);
  },
);

test.each(["null_chunks", "no_cnum", "no_id", "no_timestamp"])("%s is mended for a few chunks", async (damage) => {
  const { simulator, run, expectWhole } = await scene({ chunks: 3000, damages: [damage] });
  const isWholeBasket = ({ document, timestamp }) =>
    !document && timestamp.start.slice(0, 19) < timestamp.end.slice(0, 19);
  simulator.set({
    intercept: ({ body }) =>
      void simulator.set({ malformed: Number(body?.query && isWholeBasket(body.query.filters)) }),
  });
  expect((await run({ maxWorkers: 1 })).status).toBe("complete");
  expect(simulator.ledger().billedChunks / (await expectWhole()).truth).toBeLessThan(1.02);
});

test.each(["time_ignored", "entities_ignored"])(
  "a reply with %s is not kept, and ends the run if that lasts",
  async (damage) => {
    const { simulator, ids, run, sql, expectWhole } = await scene({ chunks: 20_000, malformed: 1, damages: [damage] });
    const question = { universe: ids.slice(3), startDate: "2024-02-10", endDate: "2024-02-25", maxWorkers: 3 };
    expect(await run(question)).toMatchObject({
      status: "failed",
      error: expect.stringMatching(/ignored the \w+ filter/),
    });
    expect(await sql("FROM chunks")).toEqual([]);
    simulator.set({ malformed: 0 });
    await run(question);
    await expectWhole({ companies: question.universe, startDate: question.startDate, endDate: question.endDate });
  },
);

test("a chunk that never has a number is a gap of one company and one second, which each run tries once", async () => {
  const { simulator, ids, run } = await scene({ companies: 700, chunks: 4000 });
  const timestamp = "2024-02-20T09:30:07Z";
  simulator.add([{ timestamp, companies: [ids[0]], unnumbered: true }]);
  const gaps = [{ reason: "unreadable", companies: [ids[0]], start: timestamp, end: timestamp }];
  expect(await run()).toMatchObject({ status: "incomplete", gaps });
  simulator.resetLedger();
  expect(await run()).toMatchObject({ status: "incomplete", gaps });
  expect(simulator.ledger().units).toBe(0.1);
});
