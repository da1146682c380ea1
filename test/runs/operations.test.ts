// Standing workers, schedules and backfills.
import { createServer } from "node:net";
import { expect, test } from "vitest";
import { statusOf } from "../../client/runs/status.js";
import { holdRequests, scene, until } from "../support/scene.js";

const daysAgo = (days) => new Date(Date.now() - days * 86_400_000).toISOString().slice(0, 10);
const RECENT = { startDate: daysAgo(12), endDate: daysAgo(1), chunks: 600 };

async function startWorker({ start }, ...flags) {
  const worker = start(["worker", ...flags]);
  await until(() => worker.output.stderr.includes("The worker is ready"));
  return worker;
}

async function nights(context, count) {
  return until(async () => {
    const closed = (await statusOf(context)).filter(({ kind, status }) => kind === "nightly" && status !== "running");
    return closed.length >= count && closed.toReversed();
  });
}

test("a schedule catches up on the days since the last one done, and its lookback finds late documents", async () => {
  const given = await scene({ ...RECENT, sharedTemporal: true });
  const { simulator, cli, run, ids, open, expectWhole } = given;
  await run({ endDate: daysAgo(6) });
  const created = await cli(["schedule", "create", "test", "--cron", "30 2 1 1 *", "--lookback-days", 2, "--json"]);
  expect(created.stderr).toContain("No worker is running");
  expect(created.json).toMatchObject({ state: "active", next_fire: expect.stringContaining("-01-01T02:30") });

  await startWorker(given);
  const context = open();
  expect((await cli(["schedule", "trigger", "test"])).stderr).toBe("");
  expect(await nights(context, 1)).toMatchObject([
    { status: "complete", start_date: daysAgo(5), end_date: daysAgo(1) },
  ]);
  await expectWhole();

  simulator.add([{ timestamp: `${daysAgo(3)}T12:00:00Z`, companies: [ids[0]] }]);
  await cli(["schedule", "trigger", "test"]);
  expect((await nights(context, 2))[1].chunks_written).toBe(1);
  await expectWhole();

  const state = async (verb) => (await cli(["schedule", verb, "test", "--json"])).json.state;
  expect([await state("pause"), await state("resume")]).toEqual(["paused", "active"]);
  await state("delete");
  expect((await cli(["schedule", "list", "--json"])).json).toEqual([]);
  expect(await cli(["schedule", "create", "test", "--cron", "nightly"])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("five fields"),
  });
});

test("a night that is stuck past two more fires drops neither, and each covers the day of its own time", async () => {
  const given = await scene({ ...RECENT, sharedTemporal: true });
  const { simulator, cli, run, open, expectWhole } = given;
  await run({ endDate: daysAgo(5) });
  await cli(["schedule", "create", "test", "--cron", "0 0 * * *", "--lookback-days", 0]);
  const hold = holdRequests(simulator, ({ endpoint }) => endpoint === "search");
  await startWorker(given);

  const context = open();
  const { client } = await context.temporal();
  const schedule = client.schedule.getHandle(`test/nightly/${(await context.openLake()).id}`);
  const fire = async (days) => {
    await schedule.backfill({ start: new Date(Date.parse(daysAgo(days)) - 1000), end: new Date(daysAgo(days)) });
    // A change that is still pending would be overwritten by the next.
    await schedule.describe();
  };
  await fire(3);
  await until(() => hold.count > 0);
  await fire(2);
  await fire(1);
  hold.release();
  expect((await nights(context, 3)).map((night) => [night.start_date, night.end_date, night.status])).toEqual(
    [4, 3, 2].map((days) => [daysAgo(days), daysAgo(days), "complete"]),
  );
  await expectWhole({ endDate: daysAgo(2) });
});

test("a backfill's windows are readable as they finish, and a night does not wait behind it", async () => {
  const given = await scene({ startDate: "2021-01-01", endDate: "2023-01-02", chunks: 6000, sharedTemporal: true });
  const { simulator, cli, run, start, runArgs, scored, expectWhole } = given;
  await run({ startDate: "2023-01-01", endDate: "2023-01-01" });
  const inSecondYear = ({ endpoint, body }) =>
    endpoint === "search" && body.query.filters.timestamp.start.startsWith("2022");
  const hold = holdRequests(simulator, inSecondYear);
  const backfill = start(["backfill", "test", "--start-date", "2021-01-01", "--end-date", "2022-12-31", "--json"]);
  await until(async () => hold.count > 0 && (await scored({ endDate: "2021-12-31" })).missing === 0);

  expect((await cli(runArgs("--start-date", "2023-01-02"))).json.status).toBe("complete");
  hold.release();
  expect((await backfill.ended).json).toMatchObject({ kind: "backfill", status: "complete" });
  await expectWhole();
});

test("a window with more baskets than one history should hold continues as new, and loses none", async () => {
  const { simulator, ids, write, cli, open, expectWhole, searches } = await scene({ companies: 34, chunks: 1500 });
  const days = Array.from({ length: 44 }, (_, day) =>
    new Date(Date.parse(simulator.startDate) + day * 86_400_000).toISOString().slice(0, 10),
  );
  const baskets = ids.flatMap((id) =>
    days.map((day) => {
      const filters = {
        timestamp: { start: `${day}T00:00:00Z`, end: `${day}T23:59:59Z` },
        entity: { any_of: [id], search_in: "BODY" },
      };
      return { basket_id: `${id}_${day}`, query: { filters, max_chunks: 1000 } };
    }),
  );
  write("plan.json", JSON.stringify({ baskets }));
  expect((await cli(["run", "--name", "test", "--plan", "plan.json", "--chunk-percentage", 1])).code).toBe(0);
  await expectWhole();
  expect(searches()).toBe(baskets.length);

  const { client } = await open().temporal();
  const runs = [];
  for await (const run of client.workflow.list()) runs.push(run);
  expect(runs.map(({ status }) => status.name)).toContain("CONTINUED_AS_NEW");
  expect(Math.max(...runs.map(({ historyLength }) => historyLength))).toBeLessThan(5000);
}, 600_000);

test("a worker takes up a detached run, logs JSON, offers metrics and drains on SIGTERM", async () => {
  const given = await scene({ chunks: 6000, sharedTemporal: true });
  const { simulator, cli, runArgs, expectWhole } = given;
  const detached = await cli(runArgs("--detach", "--max-workers", 2));
  expect(detached).toMatchObject({
    code: 0,
    json: { status: "running" },
    stderr: expect.stringContaining("No worker is running"),
  });

  const port = await new Promise((resolve) => {
    const server = createServer().listen(0, "127.0.0.1", () => {
      const { port } = server.address();
      server.close(() => resolve(port));
    });
  });
  const hold = holdRequests(simulator, ({ endpoint }) => endpoint === "search");
  const worker = await startWorker(given, "--log-format", "json", "--metrics", port);
  await until(() => hold.count === 2);
  const metrics = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
  expect(metrics).toMatch(/smart_batching_requests_total\{[^}]*endpoint="volume"[^}]*\} [1-9]/);

  worker.child.kill("SIGTERM");
  await until(() => worker.output.stderr.includes("Draining"));
  hold.release();
  const { code, stderr } = await worker.ended;
  expect(code).toBe(0);
  for (const line of stderr.trim().split("\n")) expect(JSON.parse(line)).toHaveProperty("level");

  expect((await cli(runArgs())).json).toMatchObject({ run_id: detached.json.run_id, status: "complete" });
  await expectWhole();
  expect(simulator.ledger().repeatedSearches).toBe(0);
});
