import { once } from "node:events";
import { createServer } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { changeSchedule, createSchedule } from "../../client/runs/schedules.js";
import { cancelRuns, startRun } from "../../client/runs/start.js";
import { statusOf } from "../../client/runs/status.js";
import { verbatim } from "../../lib/basics/wording.js";
import { windowOf } from "../../lib/planning/windows.js";
import { describeWindow } from "../../lib/planning/wording.js";
import { freePort } from "../../worker/embedded/launch.js";
import { runningEmbeddedServer } from "../../worker/embedded/server.js";
import { decoded, firstWorkflow, workflowsOf } from "../support/histories.js";
import { holdRequests, scene, until } from "../support/scene.js";

const daysAgo = (days) => new Date(Date.now() - days * 86_400_000).toISOString().slice(0, 10);
const isSearch = ({ endpoint }) => endpoint === "search";

/** A workflow's finished activities, each with its summary and result. */
async function activitiesOf(client, { workflowId }) {
  const { events } = await client.workflow.getHandle(workflowId).fetchHistory();
  return events.flatMap(({ activityTaskCompletedEventAttributes: completed }) => {
    if (!completed) return [];
    const scheduled = events[Number(completed.scheduledEventId) - 1];
    const { name } = scheduled.activityTaskScheduledEventAttributes.activityType;
    return { name, summary: decoded(scheduled.userMetadata?.summary), result: decoded(completed.result.payloads[0]) };
  });
}

test("Temporal shows a run's screen, progress and spend, its activities' counts, and whether it is whole", async () => {
  const { simulator, open, settings } = await scene({ chunks: 3000 });
  const context = open();
  const hold = holdRequests(simulator, isSearch);
  const run = await startRun(context, "run", settings());
  const { client } = await context.temporal();
  const { workflowId } = await firstWorkflow(client, "screenWorkflow");
  const workflow = client.workflow.getHandle(workflowId);
  const details = async () => (await workflow.query("__temporal_workflow_metadata")).currentDetails;
  const { memo } = await until(async () => {
    const described = await workflow.describe();
    return hold.count > 0 && described.memo.cost_usd === run.progress().cost_usd && described;
  });
  expect(memo).toMatchObject({ screen: "test", start_date: simulator.startDate, status: "running", progress: "0%" });
  expect(await details()).toMatch(/Run of `test`.*Progress: 0%.*Spent: \$\d/s);
  hold.release();
  const report = await run.result();

  const described = await workflow.describe();
  expect(await described.staticSummary()).toMatch(/^Run of `test`, \d+ \w+/);
  expect(await described.staticDetails()).toContain("`supply chain`");
  expect(described).toMatchObject({ status: { name: "COMPLETED" }, memo: { gaps: 0, cost_usd: report.cost_usd } });
  const job = await firstWorkflow(client, "windowWorkflow");
  const activities = [...(await activitiesOf(client, job)), ...(await activitiesOf(client, described))];
  expect(activities.filter(({ summary }) => !summary)).toEqual([]);
  const named = (wanted) => activities.filter(({ name }) => name === wanted);
  expect(named("searchBasket")).toContainEqual(
    expect.objectContaining({ summary: expect.stringMatching(/^\d+ compan\w+, .* 20\d\d, [\d,]+ expected$/) }),
  );
  expect(named("searchBasket").reduce((total, { result }) => total + result.chunks, 0)).toBe(report.chunks_fetched);
  expect(named("publishWindow")).toMatchObject([{ result: { rows_published: report.chunks_written } }]);

  const stopped = await startRun(context, "run", settings({ name: "short", maxUsd: 1 }));
  const { status, gaps } = await stopped.result();
  expect(status).toBe("incomplete");
  const listed = await until(async () =>
    (await workflowsOf(client, "screenWorkflow")).find((one) => one.memo.screen === "short" && one.closeTime),
  );
  expect(listed).toMatchObject({ status: { name: "FAILED" }, memo: { status, gaps: gaps.length } });
});

test("`worker --ui` gives a running server its UI, and the metrics follow a schedule's last whole day", async () => {
  const { start, cli, run, open } = await scene({ chunks: 100, startDate: daysAgo(6), endDate: daysAgo(1) });
  await run({ endDate: daysAgo(4) });
  const context = open();
  await createSchedule(context, "test", { cron: "30 2 1 1 *" });
  const port = await freePort(0);
  const worker = start(["worker", "--ui", 0, "--metrics", port]);
  await until(() => worker.output.stderr.includes("The worker is ready"));
  expect(worker.output.stderr).toContain("so it is restarted");
  const [ui] = /http:\/\/127\.0\.0\.1:\d+/.exec(worker.output.stderr);
  expect(await (await fetch(`${ui}/api/v1/namespaces/default/schedules`)).json()).toBeTypeOf("object");

  const lastWholeDay = async () => {
    const metrics = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
    const [, seconds] = /^smart_batching_schedule_last_whole_day_timestamp_seconds\{.*screen="test".*\} (\S+)/m.exec(
      metrics,
    );
    return new Date(seconds * 1000).toISOString().slice(0, 10);
  };
  expect(await lastWholeDay()).toBe(daysAgo(4));
  await changeSchedule(context, "test", "trigger");
  await until(async () => (await lastWholeDay()) === daysAgo(1));
  const { client } = await context.temporal();
  const night = await firstWorkflow(client, "nightlyWorkflow");
  const described = await client.workflow.getHandle(night.workflowId).describe();
  expect([await described.staticSummary(), described.memo.end_date]).toEqual(["Night of `test`", daysAgo(1)]);

  const onCluster = await cli(["worker", "--ui"], { TEMPORAL_ADDRESS: (await context.server()).connection.address });
  expect(onCluster).toMatchObject({ code: 2, stderr: expect.stringContaining("cluster's own UI") });
});

test("a port that is taken is refused for the UI", async () => {
  const { cli } = await scene({ chunks: 10 });
  const squatter = createServer().listen(0, "127.0.0.1");
  await once(squatter, "listening");
  onTestFinished(() => void squatter.close());
  const refused = await cli(["worker", "--ui", squatter.address().port]);
  expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining("Choose another with --ui PORT") });
});

test("`status` starts no server to ask who serves a run, and `cancel` is not misled by a dead worker", async () => {
  const { simulator, start, cli, runArgs, open, data } = await scene({ chunks: 100 });
  await cli(runArgs("--detach"));
  const context = open();
  const served = async () => (await statusOf(context))[0].progress.served;
  expect([await served(), runningEmbeddedServer(join(data, "temporal"))]).toEqual([false, undefined]);

  await context.server();
  expect(await served()).toBe(false);
  const hold = holdRequests(simulator, isSearch);
  const worker = start(["worker"]);
  await until(() => hold.count > 0);
  expect(await served()).toBe(true);
  worker.child.kill("SIGKILL");
  await worker.ended;
  expect(await cancelRuns(context, "test")).toMatchObject([{ status: "cancelled" }]);
  // Temporal still lists the worker, so `cancel` did not wait for it to be forgotten.
  await cli(runArgs("--detach"));
  expect(await served()).toBe(true);
});

test("ranges read as dates, and a user's text cannot leave its code span", () => {
  const { start } = windowOf("2025-03-01", "2025-03-01");
  const windows = [
    windowOf("2025-03-01", "2025-03-04"),
    windowOf("2025-03-01", "2025-06-01"),
    windowOf("2024-12-31", "2025-01-01"),
    { start, end: start + 43_199 },
  ];
  expect(windows.map(describeWindow)).toEqual([
    "1 to 4 March 2025",
    "1 March to 1 June 2025",
    "31 December 2024 to 1 January 2025",
    "1 March 2025 00:00 to 11:59",
  ]);
  expect(verbatim("a` ![b](c)\n\n# d")).toBe("`a' ![b](c) # d`");
});
