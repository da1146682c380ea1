import { expect, test } from "vitest";
import { holdRequests, scene, until } from "../support/scene.js";

test("a budget is never passed, holds for the command, and a higher one goes on from there", async () => {
  const { simulator, cli, runArgs, expectWhole, sql } = await scene({
    chunks: 9000,
    latency: 0.02,
    sharedTemporal: true,
  });
  const first = await cli(runArgs("--max-units", 300));
  expect([first.code, first.json.status, first.json.gaps[0].reason]).toEqual([3, "incomplete", "budget"]);
  expect(simulator.ledger().units).toBeGreaterThan(220);
  expect(await sql("FROM chunk_entities WHERE entity_name IS NULL")).toEqual([]);
  expect((await cli(runArgs("--max-units", 300, "--in-process"))).code).toBe(3);
  expect(simulator.ledger().units).toBeLessThanOrEqual(300);

  expect((await cli(runArgs("--max-units", 2000))).code).toBe(0);
  expect((await expectWhole()).truth).toBe(simulator.ledger().billedChunks);
});

test.each([false, true])("lost replies count against the budget (batch: %s)", async (batch) => {
  const { simulator, run } = await scene({ chunks: 9000, faults: 0.25 });
  expect((await run({ maxUnits: 200, batch })).status).toBe("incomplete");
  expect(simulator.ledger().units).toBeLessThanOrEqual(200);
});

test("a budget of nothing spends nothing, and reports the whole range", async () => {
  const { simulator, ids, run } = await scene();
  expect((await run({ maxUnits: 0 })).gaps).toMatchObject([{ reason: "budget", companies: ids }]);
  expect(simulator.ledger().units).toBe(0);
});

test("Batch Search retries failed lines, and is whole at about half the price", async () => {
  const { simulator, cli, runArgs, expectWhole, recordBaskets } = await scene({
    chunks: 12_000,
    faults: 0.15,
    sharedTemporal: true,
  });
  const direct = recordBaskets();
  const { json } = await cli(runArgs("--batch"));
  const { truth } = await expectWhole();
  expect(json.status).toBe("complete");
  expect(simulator.ledger().batchUploads).toBeGreaterThan(1);
  expect(simulator.ledger().units / (truth / 10)).toBeLessThan(0.56);
  expect(direct).toEqual([]);
});

test("a crash during the upload does not submit a batch twice", async () => {
  const { simulator, start, cli, runArgs, expectWhole } = await scene();
  const hold = holdRequests(simulator, ({ endpoint }) => endpoint === "signed");
  const { child, ended } = start(runArgs("--batch", "--in-process"));
  await until(() => hold.count === 1);
  child.kill("SIGKILL");
  await ended;
  hold.release();
  await until(() => simulator.ledger().batchUploads === 1);
  expect((await cli(runArgs("--batch", "--in-process"))).code).toBe(0);
  expect((await expectWhole()).truth).toBe(simulator.ledger().billedChunks);
  expect(simulator.ledger().batchUploads).toBe(1);
});

test("an account without Batch Search is told so, and can go on without it", async () => {
  const refusal = { status: 403, body: { message: "Not enabled" } };
  const { run, expectWhole } = await scene({
    intercept: ({ endpoint }) => (endpoint === "batches" ? refusal : undefined),
  });
  expect(await run({ batch: true })).toMatchObject({
    status: "failed",
    error: expect.stringContaining("without --batch"),
  });
  await run();
  await expectWhole();
});
