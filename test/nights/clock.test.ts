// This machine's clock is a week ahead of the service's.
import { expect, onTestFinished, test, vi } from "vitest";
import { planSearch } from "../../client/library/search.js";
import { screenStatus } from "../../client/runs/status.js";
import { ScreenFolder } from "../../lib/lake/screens.js";
import { addDays, fire, schedule } from "../support/nights.js";
import { FAST, scene, TEXT } from "../support/scene.js";

const daysAgo = (days) => addDays(new Date().toISOString().slice(0, 10), -days);
const WEEK_BEHIND = { clock: () => Date.parse(`${daysAgo(7)}T03:00:00Z`), today: daysAgo(7) };
const IN_STEP = { clock: () => Date.now(), today: daysAgo(0) };
const WARNING = expect.stringContaining(`the service's says ${daysAgo(7)}`);

async function behind(options = {}) {
  const range = { startDate: daysAgo(14), endDate: daysAgo(1) };
  const world = await scene({ companies: 8, chunks: 300, ...range, ...WEEK_BEHIND, ...options });
  const screen = async () => new ScreenFolder(await world.open().openLake(), "test");
  const lastCovered = async () => (await screenStatus(await screen())).covered.at(-1)?.end_date;
  return { ...world, lastCovered };
}

test("a run covers only the days that are over at the service, and a later one the rest", async () => {
  const { simulator, run, lastCovered, expectWhole } = await behind();
  expect((await run()).warnings).toContainEqual(WARNING);
  expect(await lastCovered()).toBe(daysAgo(8));
  simulator.set(IN_STEP);
  expect(await run()).toMatchObject({ status: "complete", warnings: [] });
  expect(await lastCovered()).toBe(daysAgo(1));
  expect(simulator.ledger().billedChunks).toBe((await expectWhole()).truth);
});

test("a run of days that have not begun at the service fails, and costs nothing", async () => {
  const { simulator, run } = await behind();
  expect(await run({ startDate: daysAgo(3) })).toMatchObject({ status: "failed", error: WARNING });
  expect(simulator.ledger().units).toBe(0);
});

test("days are not covered either where the service tells its time only after planning", async () => {
  const { simulator, run, lastCovered, expectWhole } = await behind({ clock: null });
  simulator.set({ intercept: ({ endpoint }) => void (endpoint === "volume" && simulator.set(WEEK_BEHIND)) });
  await run();
  expect(await lastCovered()).toBeUndefined();
  simulator.set({ ...IN_STEP, intercept: () => undefined });
  await run();
  expect(await lastCovered()).toBe(daysAgo(1));
  expect(simulator.ledger().billedChunks).toBe((await expectWhole()).truth);
});

test.each([
  ["run", daysAgo(8)],
  ["night", daysAgo(14)],
])("a %s that is too early does not count as the check for late documents", async (_first, endDate) => {
  const { simulator, run, open, scored, expectWhole } = await behind({ withholdLate: true, lateShare: 0.4 });
  await run({ endDate });
  await schedule(open(), daysAgo(14));
  expect(await fire(open(), daysAgo(0))).toMatchObject({
    status: "incomplete",
    warnings: expect.arrayContaining([WARNING]),
  });
  simulator.set(IN_STEP);
  expect((await scored({ startDate: daysAgo(10), endDate: daysAgo(8) })).missing).toBeGreaterThan(0);
  expect((await fire(open(), daysAgo(0))).status).toBe("complete");
  await expectWhole();
});

test("a night drops only the days that are too old at the service", async () => {
  const { run, open, sql } = await behind();
  await run({ endDate: daysAgo(8) });
  await schedule(open(), daysAgo(14), { keepDays: 5 });
  await fire(open(), daysAgo(0));
  expect(await sql("SELECT min(date)::VARCHAR AS first FROM chunks")).toEqual([{ first: daysAgo(12) }]);
});

test("once the clock is set back, a refetch still buys what was fetched while it was ahead", async () => {
  const { simulator, run, expectWhole } = await scene({ companies: 8, chunks: 60, clock: null });
  onTestFinished(() => void vi.useRealTimers());
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 7 * 86_400_000, shouldAdvanceTime: true });
  await run();
  vi.useRealTimers();
  expect((await run({ refetch: true })).status).toBe("complete");
  expect(simulator.ledger().billedChunks).toBe(2 * (await expectWhole()).truth);
});

test("a service that tells no time is believed to agree", async () => {
  const { run, lastCovered } = await behind({ clock: null });
  expect(await run()).toMatchObject({ status: "complete", warnings: [] });
  expect(await lastCovered()).toBe(daysAgo(1));
});

test("the library plans no day that has not begun at the service, and warns", async () => {
  const { simulator, ids } = await behind();
  const { apiKey, url: apiBaseUrl, startDate, endDate } = simulator;
  const warnings = [];
  const options = { apiKey, apiBaseUrl, requestsPerMinute: FAST, onWarning: (warning) => warnings.push(warning) };
  const { baskets } = await planSearch({ ...options, text: TEXT, universe: ids, startDate, endDate });
  expect(
    baskets
      .map(({ period_end }) => period_end)
      .sort()
      .at(-1),
  ).toBe(daysAgo(7));
  expect(warnings).toEqual([WARNING]);
});
