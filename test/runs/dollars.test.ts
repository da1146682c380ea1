// What a run costs, and what limits that, on keys of either billing.
import { describe, expect, test } from "vitest";
import { planRun } from "../../client/runs/plans.js";
import { statusOf } from "../../client/runs/status.js";
import { scene } from "../support/scene.js";

describe.each(["units", "tokens"])("on a key that is billed by %s", (billing) => {
  test("reports and status agree with the service's ledger, plans and batches included", async () => {
    const { simulator, run, open, settings } = await scene({ billing, priceScale: 1.3 });
    const plan = (changes) => planRun(open(), settings(changes));
    const early = await plan({ endDate: "2024-02-20" });
    expect(early.planning.cost_usd).toBeCloseTo(simulator.ledger().usd, 6);
    const first = await run({ endDate: "2024-02-20" });
    expect(first).toMatchObject({ billing, warnings: [] });
    expect(early.planning.cost_usd + first.cost_usd).toBeCloseTo(simulator.ledger().usd, 5);
    expect(early.estimate.cost_usd).toBeGreaterThanOrEqual(simulator.ledger().usd);

    const before = simulator.ledger().usd;
    const { estimate } = await plan({ batch: true });
    await run({ batch: true });
    const bill = simulator.ledger().usd - before;
    expect(estimate.cost_usd_low <= bill && bill <= estimate.cost_usd && estimate.cost_usd <= 1.3 * bill).toBe(true);
    expect((await statusOf(open()))[0].screen_status.spend.cost_usd).toBeCloseTo(simulator.ledger().usd, 5);
  });

  test.each([false, true])("--max-usd holds through faults, and more ends whole (batch: %s)", async (batch) => {
    const { simulator, run, expectWhole } = await scene({ billing, faults: 0.1, chunks: 1500, batchDelayMs: 0 });
    const maxUsd = (billing === "units" ? 1 : 6) / (batch ? 2 : 1);
    const stopped = await run({ maxUsd, batch });
    expect(stopped).toMatchObject({ status: "incomplete", warnings: [expect.stringMatching(/used up to \$\d/)] });
    expect(stopped.chunks_written).toBeGreaterThan(0);
    await run({ maxUsd, batch });
    expect(simulator.ledger().usd).toBeLessThanOrEqual(maxUsd);
    simulator.set({ faults: 0 });
    expect((await run({ maxUsd: 1000, batch })).status).toBe("complete");
    await expectWhole();
  });

  test("a budget a little above the bill is enough", async () => {
    const { run } = await scene({ billing });
    const { cost_usd } = await run({ name: "free" });
    expect((await run({ maxUsd: 1.15 * cost_usd })).status).toBe("complete");
  });

  test("the other billing's budget says that it cannot bind this key, before anything is spent", async () => {
    const { cli, runArgs } = await scene({ billing, chunks: 200 });
    const flag = billing === "units" ? "--max-tokens" : "--max-units";
    const { code, stderr, json } = await cli(runArgs(flag, billing === "units" ? 1 : 500, "--in-process"));
    expect(code).toBe(0);
    expect(stderr).toMatch(new RegExp(`^This key is billed by ${billing}, so ${flag} limits .* --max-usd`));
    expect(json.warnings).toEqual([expect.stringContaining(flag)]);
  });

  test("the replies show the billing where the price list cannot be had", async () => {
    const refusal = { status: 403, body: { message: "Missing Authentication Token" } };
    const { simulator, run } = await scene({
      billing,
      chunks: 300,
      intercept: ({ endpoint }) => (endpoint === "quotas" ? refusal : undefined),
    });
    const report = await run();
    expect(report.billing).toBe(billing);
    expect(report.cost_usd).toBeCloseTo(simulator.ledger().usd, 5);
    expect(report.warnings).toEqual(billing === "tokens" ? [expect.stringContaining("list prices")] : []);
  });
});

test("--max-usd holds where chunks are far longer than was assumed", async () => {
  const { simulator, run } = await scene({ billing: "tokens", tokenScale: 8 });
  expect((await run({ maxUsd: 40 })).status).toBe("incomplete");
  expect(simulator.ledger().usd > 20 && simulator.ledger().usd <= 40).toBe(true);
});

test("--max-tokens holds, counts included", async () => {
  const { simulator, run } = await scene({ billing: "tokens" });
  expect((await run({ name: "none", maxTokens: 10 })).status).toBe("incomplete");
  expect(simulator.ledger().usd).toBe(0);
  simulator.resetLedger();
  const { status, tokens } = await run({ maxTokens: 200_000 });
  expect([status, tokens]).toEqual(["incomplete", simulator.ledger().tokens]);
  expect(tokens > 100_000 && tokens <= 200_000).toBe(true);
});

test("a counter without a price leaves the rest of the cost, and is named", async () => {
  const reply = { results: [], usage: { web_tokens: 1000, novel_content_tokens: 500 } };
  const { simulator, run } = await scene({ billing: "tokens", chunks: 300, endDate: "2024-02-10" });
  await run({ endDate: "2024-02-05" });
  const timestamp = "2024-02-07T10:00:00";
  const results = [{ id: "A", timestamp, chunks: [{ cnum: 1, text: "Some words" }] }];
  simulator.set({
    intercept: ({ endpoint }) => (endpoint === "search" ? { status: 200, body: { ...reply, results } } : undefined),
  });
  const report = await run({ chunkPercentage: 0.01 });
  expect(report.cost_usd).toBeGreaterThan(0.008);
  expect(report.unconfirmed_usd).toBeGreaterThan(0.04);
  expect(report.warnings).toContainEqual(expect.stringContaining("no price for novel_content_tokens"));
});
