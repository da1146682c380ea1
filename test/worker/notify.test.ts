import { createHmac } from "node:crypto";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join, relative } from "node:path";
import { text } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { changeSchedule, createSchedule } from "../../client/runs/schedules.js";
import { statusOf } from "../../client/runs/status.js";
import { messageFor } from "../../lib/notify/message.js";
import { firstWorkflow, historyTexts } from "../support/histories.js";
import { filesUnder, holdRequests, scene, until } from "../support/scene.js";

const MARKER = "marker7f3a91";
const MARKUP = "<!channel> @here [click](http://bad.test/x) <at>Ann</at> www.bad.test";

/** Answers with `statuses` in turn, and then with 200. Every reply quotes the address. */
async function webhook(...statuses) {
  const posts = [];
  const server = createServer(async (request, response) => {
    const body = await text(request);
    posts.push({ path: request.url, headers: request.headers, body, message: JSON.parse(body) });
    response.writeHead(statuses.shift() ?? 200, { location: "/elsewhere" }).end(request.url);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return { posts, statuses, url: `http://127.0.0.1:${server.address().port}/hooks/${MARKER}` };
}

function refuseSearches(simulator) {
  const refusal = { status: 400, body: { errors: [{ message: MARKUP }] } };
  simulator.set({ intercept: ({ endpoint }) => (endpoint === "search" ? refusal : undefined) });
}

test("a run with gaps is posted, signed and retried, and the address is in its own record only", async () => {
  const { simulator, cli, runArgs, open, data } = await scene({ chunks: 100 });
  const { url, posts } = await webhook(503);
  refuseSearches(simulator);
  const run = await cli(runArgs("--notify", url), { SMART_BATCHING_NOTIFY_SECRET: "dummy-secret" });
  expect([run.code, posts.length]).toEqual([3, 2]);

  const { headers, body, message } = posts[1];
  const signed = `${headers["x-smart-batching-timestamp"]}.${body}`;
  expect(headers["x-smart-batching-signature"]).toBe(
    `sha256=${createHmac("sha256", "dummy-secret").update(signed).digest("hex")}`,
  );
  expect(headers["x-smart-batching-id"]).toBe(posts[0].headers["x-smart-batching-id"]);
  expect(message).toMatchObject({
    text: expect.stringContaining('The run of "test" ended with gaps'),
    attachments: [{ content: { type: "AdaptiveCard" } }],
    report: { run_id: run.json.run_id, status: "incomplete", gap_count: run.json.gaps.length },
  });
  const shown = JSON.stringify([message.text, message.attachments[0].content.body]);
  expect(shown).toContain("channel");
  expect(shown).not.toMatch(/[<>]|@here|\]\(|:\/\/|bad\.test/);

  const context = open();
  const histories = await historyTexts((await context.temporal()).client);
  expect(histories.join()).toContain("The webhook answered 503");
  const said = [run.stdout, run.stderr, JSON.stringify(await statusOf(context)), ...histories];
  expect(said.filter((words) => /marker7f3a91|dummy-secret/.test(words))).toEqual([]);
  const holders = filesUnder(data).filter((path) => readFileSync(path, "latin1").includes(MARKER));
  expect(holders.map((path) => relative(data, path))).toEqual(["screens/test/notify.json"]);
});

test("the webhook stays with its screen, hears of success on request, and can be removed", async () => {
  const { simulator, run } = await scene({ chunks: 20 });
  const { url, posts } = await webhook();
  await run({ notify: url });
  expect(posts).toEqual([]);
  await run({ notifyOn: "always" });
  await run();
  refuseSearches(simulator);
  await run({ refetch: true, notifyOn: "problems" });
  await run({ refetch: true, notify: false });
  expect(posts.map(({ message }) => message.status)).toEqual(["complete", "complete", "incomplete"]);
  await expect(run({ notifyOn: "always" })).rejects.toThrow("Add --notify URL");
});

test("`env:NAME` stores no address, a redirect is not followed, and a bad address is not quoted", async () => {
  const { cli, runArgs, write, data, run } = await scene({ chunks: 20 });
  const { url, posts } = await webhook(307);
  write("screen.yaml", "notify: env:HOOK\nnotify-on: always\n");
  const { code, stderr } = await cli(runArgs("screen.yaml", "--in-process"), { HOOK: url });
  expect([code, posts.length]).toEqual([0, 1]);
  expect(stderr).toContain("not delivered. The webhook answered 307");
  expect([stderr, ...filesUnder(data).map((path) => readFileSync(path, "latin1"))].join()).not.toContain(MARKER);

  await expect(run({ notify: "env:HOOK" })).rejects.toThrow("HOOK, which holds no http or https address");
  const refusal = await run({ notify: `hooks.test/${MARKER}` }).catch((error) => error.message);
  expect(refusal).toMatch(/must be an http or https address/);
  expect(refusal).not.toContain(MARKER);
});

test("a notification outlives the command that could not deliver it", async () => {
  const { cli, runArgs, open } = await scene({ chunks: 20 });
  const { url, posts, statuses } = await webhook(...Array(50).fill(500));
  const { code, stderr } = await cli(runArgs("--notify", url, "--notify-on", "always"));
  expect([code, stderr]).toEqual([0, expect.stringContaining("not delivered yet. The webhook answered 500")]);
  statuses.length = 0;
  const refused = posts.length;
  const { client, work } = await open().temporal();
  await work("worker");
  const { workflowId } = await firstWorkflow(client, "notifyWorkflow");
  expect(await client.workflow.getHandle(workflowId).result()).toEqual({ sent: true });
  expect(posts).toHaveLength(refused + 1);
});

test("a night that the server ends is closed and posted, and so is one that cannot be opened", async () => {
  const daysAgo = (days) => new Date(Date.now() - days * 86_400_000).toISOString().slice(0, 10);
  const { simulator, run, open, data } = await scene({ chunks: 100, startDate: daysAgo(4), endDate: daysAgo(1) });
  const { url, posts } = await webhook();
  await run({ endDate: daysAgo(3) });
  const context = open();
  await createSchedule(context, "test", { cron: "30 2 1 1 *", notify: url });
  const { client, work } = await context.temporal();
  await work("worker");

  const hold = holdRequests(simulator, ({ endpoint }) => endpoint === "search");
  await changeSchedule(context, "test", "trigger");
  await until(() => hold.count > 0);
  // The server ends a workflow that times out in the same way, but a test would have to race the clock for that.
  const { workflowId } = await firstWorkflow(client, "nightlyWorkflow");
  await client.workflow.getHandle(workflowId).terminate();
  await until(() => posts.length === 1);
  hold.release();
  expect(posts[0].message).toMatchObject({
    text: expect.stringContaining("did not end in time"),
    report: { kind: "nightly", status: "failed" },
  });

  writeFileSync(join(data, "screens/test/ledger/damaged.json"), "{");
  await changeSchedule(context, "test", "trigger");
  await until(() => posts.length === 2);
  expect(posts[1].message).toMatchObject({
    status: "failed",
    report: null,
    text: expect.stringContaining("is damaged"),
  });
});

test("the largest report fits what Teams takes, and Slack is sent no card", () => {
  const long = "語".repeat(10_000);
  const companies = Array(5000).fill(long);
  const gap = { query_text: long, start: "2025-01-01", end: "2025-01-02", companies, reason: "error", message: long };
  const report = {
    ...{ kind: "run", status: "failed", chunks_written: 0, cost_usd: 0, usage: { [long]: 1 } },
    ...{ gaps: Array(100).fill(gap), warnings: Array(100).fill(long), error: long },
  };
  const message = messageFor({ screen: "test", report }, "127.0.0.1");
  expect(Buffer.byteLength(JSON.stringify(message))).toBeLessThan(28_000);
  expect(message.report).toMatchObject({ gap_count: 100, warning_count: 100 });
  expect(Object.keys(messageFor({ screen: "test", report }, "hooks.slack.com"))).not.toContain("attachments");
});
