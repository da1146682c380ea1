// A night takes up all that its screen owes, and speaks for the whole screen.
import { expect, test } from "vitest";
import { screenStatus } from "../../client/runs/status.js";
import { lastWholeDay, owedBy } from "../../lib/lake/owed.js";
import { ScreenFolder } from "../../lib/lake/screens.js";
import { dateOf } from "../../lib/planning/windows.js";
import { LABELS, MODEL_OPTIONS, modelScene } from "../support/labelled.js";
import { addDays, fire, inbox, schedule } from "../support/nights.js";

const LABELLED = { labels: LABELS, ...MODEL_OPTIONS, modelRequestsPerMinute: 600_000 };
const daysAgo = (days) => addDays(new Date().toISOString().slice(0, 10), -days);

/** The last thirty days, of which a first run has asked for two. */
async function scheduled(question = {}, options = {}, settings = {}) {
  const range = { startDate: daysAgo(30), endDate: daysAgo(1) };
  const world = await modelScene({ companies: 12, chunks: 300, ...range, today: daysAgo(0), fetch: false, ...options });
  const first = await world.run({ endDate: daysAgo(29), ...question });
  const context = world.open();
  await schedule(context, daysAgo(28), settings);
  const screen = new ScreenFolder(await context.openLake(), "test");
  return {
    ...world,
    first,
    screen,
    night(ago) {
      world.simulator.set({ today: daysAgo(ago) });
      return fire(context, daysAgo(ago));
    },
    metric: async () => dateOf(lastWholeDay(await owedBy(screen))),
  };
}

test("a weekly schedule loses no late document, and pays for none twice", async () => {
  const world = await scheduled({}, { chunks: 900, withholdLate: true, lateShare: 0.2 });
  for (const ago of [21, 14, 7, 0]) expect((await world.night(ago)).status).toBe("complete");
  const { truth } = await world.expectWhole();
  expect(world.simulator.ledger().billedChunks).toBeLessThan(1.02 * truth);
  expect((await screenStatus(world.screen)).owed).toMatchObject({ days: 0, lookback_days: 0, first_date: null });
});

test("a longer lookback is owed for the days that were checked too early, and only for those", async () => {
  const world = await scheduled({}, { withholdLate: true, lateShare: 0.3 }, { lookbackDays: 0 });
  for (const ago of [20, 0]) await world.night(ago);
  await schedule(world.open(), daysAgo(28), { lookbackDays: 3 });
  const { lookbacks } = await owedBy(world.screen);
  expect(lookbacks.map(({ window }) => [dateOf(window.start), dateOf(window.end)])).toEqual([
    [daysAgo(23), daysAgo(21)],
  ]);
  expect(await world.metric()).toBe(daysAgo(24));
  expect((await world.scored()).missing).toBeGreaterThan(0);
  await world.night(0);
  await world.expectWhole();
});

test("nights within their budget give their new day its labels first, and then make the screen whole", async () => {
  const world = await scheduled({ ...LABELLED, endDate: daysAgo(12), maxUsd: 0.25 }, { chunks: 700 });
  expect(world.first.status).toBe("incomplete");
  const statuses = [];
  for (let ago = 10; ago >= 0; ago--) {
    const { status, owed, cost_usd, gaps } = await world.night(ago);
    statuses.push(status);
    expect(cost_usd).toBeLessThanOrEqual(0.25);
    expect([status === "complete", gaps.length === 0]).toEqual(Array(2).fill(owed.first_date === null));
    const newDay = daysAgo(ago + 1);
    await world.expectWhole({ startDate: newDay, endDate: newDay }, `date = '${newDay}'`);
    expect(await world.sql(`FROM label_gaps WHERE date = '${newDay}'`)).toEqual([]);
    expect(await world.metric()).toBe(owed.first_date ? addDays(owed.first_date, -1) : newDay);
  }
  expect([statuses[0], statuses.at(-1)]).toEqual(["incomplete", "complete"]);
  await world.expectWhole();
  expect([await world.tally(), world.model.ledger().repeated]).toMatchObject([{ gaps: 0, unaccounted: 0 }, 0]);
});

test("a night fetches while the model has no credit, and a later one labels what it left", async () => {
  const world = await scheduled({ ...LABELLED, maxUsd: 50 });
  world.model.set({ hasCredit: false });
  expect(await world.night(15)).toMatchObject({ status: "failed", owed: { days: 0, first_date: daysAgo(28) } });
  expect(await world.metric()).toBe(daysAgo(29));
  world.model.set({ hasCredit: true });
  expect(await world.night(0)).toMatchObject({ status: "complete", labels: { missing: 0 } });
  await world.expectWhole();
});

test("a gap that stays is told once and then weekly, holds back no metric, and is not paid for every night", async () => {
  const { url, messages } = await inbox();
  const world = await scheduled({ ...LABELLED, notify: url }, { chunks: 60 }, { lookbackDays: 1 });
  const plant = (ago) =>
    world.simulator.add([
      { timestamp: `${daysAgo(ago)}T10:00:00Z`, companies: [world.ids[0]], text: `Poison ${ago}.` },
    ]);
  let tries = 0;
  const nonsense = { content: { label: "?", quote: "", reason: "" } };
  world.model.set({
    intercept({ user }) {
      if (user.includes("Poison 13")) tries++;
      return user.includes("Poison") ? nonsense : undefined;
    },
  });
  plant(13);
  plant(3);
  const told = [];
  for (let ago = 12; ago >= 0; ago--) {
    const before = messages.length;
    expect((await world.night(ago)).status).toBe("incomplete");
    if (messages.length > before) told.push(ago);
  }
  expect(told).toEqual([12, 5, 2]);
  expect(messages[1].text).toContain(`The screen still lacks 1 label, from ${daysAgo(13)} on`);
  expect([tries, await world.metric()]).toEqual([2 * 4, daysAgo(1)]);
});

test("companies and texts that the screen no longer has are owed nothing", async () => {
  const world = await scheduled({ text: ["a", "b"], endDate: daysAgo(1), maxUnits: 12 });
  expect((await screenStatus(world.screen)).owed.days).toBeGreaterThan(0);
  await world.run({ text: "a", universe: world.ids.slice(0, 4) });
  expect(await screenStatus(world.screen)).toMatchObject({ open_gaps: [], owed: { days: 0, gaps: 0 } });
});
