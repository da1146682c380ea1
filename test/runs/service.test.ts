// A service that behaves differently from the one that we hope for.
import { expect, onTestFinished, test, vi } from "vitest";
import { createSteps } from "../../activities/index.js";
import { draftRun, recordRun } from "../../client/runs/prepare.js";
import { RetryLater } from "../../lib/paying/retry.js";
import { fetchJob } from "../../workflows/fetch-job.js";
import { runScreen } from "../../workflows/run-screen.js";
import { holdRequests, scene, until } from "../support/scene.js";

const LARGE = { companies: 1100, chunks: 4000 };

test.each([{ ignoreEntityCategories: true }, { maxEntities: 120 }, { excludeByDocument: true }, { billing: "none" }])(
  "a complete run is whole with %j",
  async (settings) => {
    const { run, expectWhole } = await scene({ ...LARGE, ...settings });
    expect(await run()).toMatchObject({ status: "complete", gaps: [] });
    await expectWhole();
  },
);

test.each([
  ["name nobody", { status: 200, body: { results: {} } }],
  ["are not offered", { status: 403, body: { message: "Missing Authentication Token" } }],
])("a complete run is whole when co-mentions %s", async (_name, reply) => {
  const { run, expectWhole } = await scene({
    ...LARGE,
    intercept: ({ endpoint }) => (endpoint === "co-mentions" ? reply : undefined),
  });
  expect((await run()).status).toBe("complete");
  await expectWhole();
});

test.each([false, true])(
  "a day far over the cap is fetched whole (counts ignore the time of day: %s)",
  async (ignoreTimeOfDay) => {
    const { simulator, ids, run, expectWhole } = await scene({ ignoreTimeOfDay, chunks: 200 });
    simulator.add(
      [9, 10, 11, 15].map((hour) => ({
        timestamp: `2024-02-20T${String(hour).padStart(2, "0")}:00:00Z`,
        companies: [ids[0]],
        count: 700,
      })),
    );
    expect((await run()).status).toBe("complete");
    await expectWhole();
  },
);

test("what cannot be split is a gap in every report, and is not paid for again", async () => {
  const { simulator, ids, run, scored, searches } = await scene({ chunks: 200 });
  const timestamp = "2024-02-20T09:30:07Z";
  simulator.add([{ timestamp, companies: [ids[3]], count: 1200 }]);
  const gaps = [{ reason: "over_cap", companies: [ids[3]], start: timestamp, end: timestamp }];
  expect(await run()).toMatchObject({ status: "incomplete", gaps });
  expect((await scored()).missing).toBe(200);
  simulator.resetLedger();
  expect(await run()).toMatchObject({ status: "incomplete", gaps });
  expect(searches()).toBe(0);
});

test("the category, source and sentiment filters reach every request", async () => {
  const { run, sql, expectWhole } = await scene(LARGE);
  await run({ name: "all" });
  const [{ source_id: id }] = await sql("SELECT source_id FROM chunks GROUP BY 1 ORDER BY count(*) DESC LIMIT 1");
  await run({ category: "news,transcripts", excludeSource: id, sentiment: ["-1:-0.1", "0.4:1"] });
  const sentiment = {
    ranges: [
      { min: -1, max: -0.1 },
      { min: 0.4, max: 1 },
    ],
  };
  const filter = {
    category: { mode: "INCLUDE", values: ["news", "transcripts"] },
    source: { mode: "EXCLUDE", values: [id] },
    sentiment,
  };
  await expectWhole(filter, "screen = 'test'");
});

test("10,000 companies over more than a year, without a text", async () => {
  const { run, expectWhole } = await scene({
    companies: 10_000,
    chunks: 15_000,
    startDate: "2023-01-01",
    endDate: "2024-02-15",
  });
  expect((await run({ text: [] })).status).toBe("complete");
  await expectWhole({}, "query_text IS NULL");
});

test("a sample has about its share, of companies and of weeks, and buys few chunks twice", async () => {
  const { simulator, run, scored } = await scene({ companies: 600, chunks: 20_000 });
  await run({ chunkPercentage: 0.1 });
  const { found, recall, weekDistance, companyDistance } = await scored();
  expect(simulator.ledger().billedChunks / found).toBeLessThan(1.03);
  expect(recall > 0.09 && recall < 0.115).toBe(true);
  expect(weekDistance).toBeLessThan(0.05);
  expect(companyDistance).toBeLessThan(0.2);
});

test.each([
  [401, {}, /Check BIGDATA_API_KEY/],
  [402, { message: "No credits" }, /Top up/],
])("a %i in the middle fails the run at once, and what was fetched stays", async (status, body, advice) => {
  const { simulator, run, searches, expectWhole } = await scene({ chunks: 4000 });
  let seen = 0;
  simulator.set({ intercept: ({ endpoint }) => (endpoint === "search" && ++seen > 2 ? { status, body } : undefined) });
  const report = await run({ maxWorkers: 1 });
  expect(report).toMatchObject({
    status: "failed",
    error: expect.stringMatching(advice),
    chunks_written: simulator.ledger().billedChunks,
  });
  expect(searches()).toBe(3);
  simulator.set({ intercept: () => undefined });
  await run();
  await expectWhole();
  expect(simulator.ledger().repeatedSearches).toBe(0);
});

/** Drives the real steps, and moves the clock on in place of waiting for a retry. */
async function runWithoutWaiting({ open, settings }, options = {}) {
  const context = open();
  const folder = await recordRun(context, await draftRun(context, "run", settings({ maxWorkers: 1 })), "in-process");
  const { signal } = new AbortController();
  const steps = createSteps({
    lake: await context.openLake(),
    service: "api",
    http: await context.http(),
    signal: () => signal,
    ...options,
  });
  vi.useFakeTimers({ toFake: ["Date"], shouldAdvanceTime: true, advanceTimeDelta: 1 });
  onTestFinished(() => void vi.useRealTimers());
  const impatient = (step) => (job, task) =>
    step(job, task).catch((error) => {
      if (!(error instanceof RetryLater)) throw error;
      vi.setSystemTime(Date.now() + Math.max(error.delayMs, 6000));
      return impatient(step)(job, { ...task, tries: error.tries });
    });
  const stopFor = (error) => ({ reason: "failed", message: error.message });
  const host = {
    steps: Object.fromEntries(Object.entries(steps).map(([name, step]) => [name, impatient(step)])),
    stopFor,
    shouldPause: () => false,
  };
  await runScreen(
    { steps, stopFor, fetchJob: async (input) => (await fetchJob(host, input)).stop },
    { screen: "test", runId: folder.id },
  );
  return (await folder.read()).report;
}

test.each([429, 503, 403])("an hour of %i delays a run and does not fail it", async (status) => {
  const given = await scene({ chunks: 500 });
  const end = Date.now() + 3_600_000;
  const down = ({ endpoint }) => endpoint !== "entities" && Date.now() < end;
  given.simulator.set({ intercept: (request) => (down(request) ? { status, body: "<html>no</html>" } : undefined) });
  expect(await runWithoutWaiting(given)).toMatchObject({ status: "complete", warnings: [] });
  expect(Date.now()).toBeGreaterThan(end);
  await given.expectWhole();
});

test.each([
  ["keeps failing while the service is up", { status: 500, body: {} }, "error"],
  ["comes back empty though its chunks were counted", { status: 200, body: { results: [] } }, "empty_reply"],
])("a basket that %s becomes a gap", async (_name, reply, reason) => {
  const given = await scene({ chunks: 500 });
  given.simulator.set({ intercept: ({ body }) => (body?.query?.max_chunks > 1 ? reply : undefined) });
  expect(await runWithoutWaiting(given)).toMatchObject({ status: "incomplete", gaps: [{ reason }] });
});

test("a frozen attempt that wakes after its retry has finished changes nothing", async () => {
  const { simulator, open, settings, ids, sql } = await scene({ chunks: 300 });
  const context = open();
  const folder = await recordRun(context, await draftRun(context, "run", settings()), "in-process");
  const { signal } = new AbortController();
  const steps = createSteps({
    lake: await context.openLake(),
    service: "api",
    http: await context.http(),
    signal: () => signal,
    lockPatienceMs: 0,
  });
  const job = { screen: "test", runId: folder.id, job: 0 };
  await steps.openRun(job);
  let [task] = (await steps.planRound(job)).next;
  for (; task.step !== "searchBasket"; [task] = (await steps.planRound(job)).next) await steps[task.step](job, task);

  const hold = holdRequests(simulator, (_request, held) => held === 0);
  const frozen = steps.searchBasket(job, task);
  await until(() => hold.count === 1);
  await steps.searchBasket(job, task);
  const expected = simulator.truth().length;
  simulator.add([{ timestamp: "2024-02-10T10:00:00Z", companies: [ids[0]] }]);
  hold.release();
  await frozen;
  await steps.publishWindow(job);
  expect(simulator.ledger().repeatedSearches).toBe(1);
  expect(await sql("SELECT count(*) AS n FROM chunks")).toEqual([{ n: expected }]);
});
