// What `plan` and `schedule create` say before money is spent.
import { describe, expect, test } from "vitest";
import { describeCost } from "../../client/cli/operate/schedule-summary.js";
import { Context } from "../../client/context.js";
import { planRun } from "../../client/runs/plans.js";
import { costOfSchedule } from "../../client/runs/schedule-cost.js";
import { statusOf } from "../../client/runs/status.js";
import { spreadOver } from "../../lib/basics/lists.js";
import { priceByContent } from "../../lib/bigdata/forecast.js";
import { ScreenFolder } from "../../lib/lake/screens.js";
import { UNKNOWN_BILLING } from "../../lib/paying/billing.js";
import { scene } from "../support/scene.js";

const TOKENS = { billing: "tokens", chunks: 1500, tokenScale: 2 };
const daysAgo = (days) => new Date(Date.now() - days * 86_400_000).toISOString().slice(0, 10);
const isByCategory = ({ endpoint, body }) => endpoint === "volume" && body.query.filters.category;

describe("a first plan on a token key", () => {
  test.each([
    {},
    { chunkPercentage: 0.1 },
    { category: "news" },
    { category: "news_public" },
    { excludeCategory: "news_premium" },
    { documentType: "FILING" },
  ])("with %j is never below the bill, and at most four times it", async (options) => {
    const { simulator, open, settings, run, searches } = await scene(TOKENS);
    const { estimate, planning } = await planRun(open(), settings(options));
    expect(searches()).toBe(0);
    expect(planning.cost_usd).toBeCloseTo(simulator.ledger().usd, 6);
    await run(options);
    const bill = simulator.ledger().usd;
    expect(estimate.cost_usd_low).toBeLessThanOrEqual(bill);
    expect(estimate.cost_usd / bill).toBeGreaterThanOrEqual(1);
    expect(estimate.cost_usd / bill).toBeLessThanOrEqual(4);
  });

  test("counts each category once, at the subscription's prices, also where a request takes few ids", async () => {
    const { simulator, open, settings } = await scene({ ...TOKENS, copies: 0, priceScale: 2, maxEntities: 100 });
    const { estimate } = await planRun(open(), settings());
    const filings = estimate.content.find(({ category }) => category === "filings");
    const share =
      simulator.truth({ category: { mode: "INCLUDE", values: ["filings"] } }).length / simulator.truth().length;
    expect(filings.chunks / estimate.chunks_to_fetch).toBeCloseTo(share, 1);
    expect(filings.usd_per_million_tokens).toBe(20);

    const before = simulator.ledger().usd;
    expect((await planRun(open(), settings())).estimate.content).toEqual(estimate.content);
    expect(simulator.ledger().usd).toBe(before);
  });

  test.each([
    ["refuses them", "a count failed", () => ({ status: 400, body: { errors: [{ message: "No" }] } })],
    ["ignores the category", "more than the whole", ({ body }) => void delete body.query.filters.category],
  ])("takes the dearest price and says why, if the service %s", async (_name, reason, answer) => {
    const { data, env, settings } = await scene({
      ...TOKENS,
      intercept: (request) => (isByCategory(request) ? answer(request) : undefined),
    });
    const notes = [];
    const context = new Context({ data, env, log: (line) => notes.push(line) });
    const { estimate } = await planRun(context, settings()).finally(() => context.close());
    expect(estimate.content).toEqual([
      { category: "other", chunks: estimate.chunks_to_fetch, usd_per_million_tokens: 98 },
    ]);
    expect(notes).toContainEqual(expect.stringContaining(reason));
  });

  test("allows for a sample that leans to dear content", () => {
    const content = [
      { category: "news_public", chunks: 80 },
      { category: "news_premium", chunks: 20 },
    ];
    expect(priceByContent(UNKNOWN_BILLING, content).high).toBeCloseTo(425e-6 * (0.8 * 8 + 0.2 * 96), 8);
    expect(priceByContent(UNKNOWN_BILLING, content, 1.5).high).toBeCloseTo(425e-6 * (0.7 * 8 + 0.3 * 96), 8);
  });

  test("lets blocks from all over a long range stand for it", () => {
    expect(spreadOver([...Array(10).keys()], 4)).toEqual([0, 3, 5, 8]);
    expect(spreadOver([1, 2], 4)).toEqual([1, 2]);
  });
});

test("a plan on units makes no count by category, and knows a whole run from a sample", async () => {
  const asked = [];
  const { open, settings } = await scene({ chunks: 300, intercept: (request) => void asked.push(request) });
  const { estimate } = await planRun(open(), settings());
  expect([asked.filter(isByCategory), estimate.content, estimate.sample]).toEqual([[], undefined, false]);
  expect((await planRun(open(), settings({ overwriteChunksPerBasket: 5 }))).estimate.sample).toBe(true);
});

test("`plan` names each text, and says that the default is a sample", async () => {
  const { cli, simulator } = await scene({ ...TOKENS, chunks: 300 });
  const texts = ["tariffs have raised our costs", "we moved\u001b[2J production"].flatMap((text) => ["--text", text]);
  const range = ["--start-date", simulator.startDate, "--end-date", simulator.endDate];
  const { stdout } = await cli(["plan", "--universe", "universe.csv", ...texts, ...range]);
  expect(stdout).toMatch(/^tariffs have raised our costs +\d.*\nwe moved \[2J production +\d/m);
  expect(stdout).toMatch(/^Sample: .* 10% sample.*--chunk-percentage 1/m);
  expect(stdout).toMatch(/^Content: .*% news_premium at \$96/m);
});

describe("a schedule", () => {
  /** A screen that has the first ten of the last thirty days. Its schedule is only recorded, which needs no Temporal. */
  async function behind(world = {}, options = {}, since = daysAgo(20)) {
    const given = await scene({ startDate: daysAgo(30), endDate: daysAgo(1), chunks: 1500, ...world });
    await given.run({ endDate: daysAgo(21), ...options });
    const screen = new ScreenFolder(await given.open().openLake(), "test");
    await screen.records.write(screen.key("schedule.json"), { cron: "30 2 * * *", lookbackDays: 3, since });
    return given;
  }

  test.each([
    ["units", 1],
    ["tokens", 1],
    ["units", 0.2],
  ])("on %s at %d prices catching up with one count, which is booked and kept", async (billing, chunkPercentage) => {
    const { simulator, open, run } = await behind({ billing }, { chunkPercentage });
    const { catch_up, planning, night_budget } = await costOfSchedule(open(), "test");
    expect(catch_up).toMatchObject({ start_date: daysAgo(20), end_date: daysAgo(1), days: 20, basis: "counts" });
    expect([planning.requests, night_budget]).toEqual([1, null]);
    expect(await costOfSchedule(open(), "test")).toMatchObject({ catch_up, planning: { requests: 0 } });
    expect((await statusOf(open()))[0].screen_status.spend.cost_usd).toBeCloseTo(simulator.ledger().usd, 6);

    const { cost_usd: bill } = await run({ chunkPercentage });
    expect(catch_up.cost_usd_low).toBeLessThanOrEqual(bill);
    expect(catch_up.cost_usd / bill).toBeGreaterThanOrEqual(1);
    expect(catch_up.cost_usd / bill).toBeLessThan(2);
    const done = await costOfSchedule(open(), "test");
    expect(describeCost(done, "test", "data").join("\n")).toMatch(/without limit.*\nCatching up: nothing/);
  });

  test("goes by earlier days without a key, when a count fails, or where counting would be dear", async () => {
    const { simulator, open } = await behind();
    const { billedChunks, usd } = simulator.ledger();
    const guessed = { catch_up: { basis: "earlier_days", chunks: 2 * billedChunks } };
    expect(await costOfSchedule(open({ BIGDATA_API_KEY: "" }), "test")).toMatchObject(guessed);
    expect(await costOfSchedule(open({ BIGDATA_API_KEY: "wrong" }), "test")).toMatchObject(guessed);
    expect(await costOfSchedule(open({ BIGDATA_API_BASE_URL: "no address" }), "test")).toMatchObject(guessed);
    expect(simulator.ledger().usd).toBe(usd);

    const ancient = await behind({ chunks: 100 }, {}, "1970-01-01");
    expect(await costOfSchedule(ancient.open(), "test")).toMatchObject({
      catch_up: { basis: "earlier_days" },
      planning: { requests: 0 },
    });
  });

  test("says that the cost is not known where there is nothing to go by", async () => {
    const { open } = await behind({}, { maxUsd: 0.001 });
    const cost = await costOfSchedule(open(), "test");
    // The ten days that the budget kept the run from fetching are owed too.
    expect(cost.catch_up).toMatchObject({ days: 30, basis: null, cost_usd: null });
    expect(describeCost(cost, "test", "data").join("\n")).toContain("not known");
  });

  test("is created with its cost, and with the run's budget as each night's", async () => {
    const { cli, run } = await scene({
      startDate: daysAgo(30),
      endDate: daysAgo(1),
      chunks: 1500,
      sharedTemporal: true,
    });
    await run({ endDate: daysAgo(28), maxUsd: 1 });
    const create = ["schedule", "create", "test", "--cron", "30 2 1 1 *"];
    const { stdout } = await cli(create);
    expect(stdout).toMatch(/Each night: +may spend up to \$1\.00/);
    expect(stdout).toMatch(/27 missing days.*\n +They cost \$\d.*\n.* nights' budgets/);
    expect((await cli([...create, "--json"])).json).toMatchObject({
      state: "active",
      night_budget: { max_usd: 1, max_units: null, max_tokens: null },
      catch_up: { days: 27, cost_usd: expect.any(Number) },
    });
  });
});
