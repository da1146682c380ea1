// Open workflows must survive an upgrade, so today's code replays histories that earlier code recorded.
// To add histories, run with RECORD_HISTORIES=<name> on the commit being released. Never record old ones again.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { gunzipSync, gzipSync } from "node:zlib";
import { historyToJSON } from "@temporalio/common/proto-utils";
import { Worker } from "@temporalio/worker";
import { expect, test } from "vitest";
import { statusOf } from "../../client/runs/status.js";
import { installTelemetry } from "../../worker/telemetry.js";
import { workflowBundlePath } from "../../worker/worker.js";
import { holdRequests, scene, until } from "../support/scene.js";

const FOLDER = "test/histories";
const recorded = () =>
  readdirSync(FOLDER).flatMap((name) => JSON.parse(gunzipSync(readFileSync(`${FOLDER}/${name}`)).toString()));

async function replay(histories) {
  installTelemetry({ level: "ERROR", format: "text" });
  const errors = [];
  for await (const { error } of Worker.runReplayHistories(
    { workflowBundle: { codePath: workflowBundlePath() } },
    histories,
  )) {
    errors.push(error?.name);
  }
  return errors;
}

test.runIf(process.env.RECORD_HISTORIES)("records histories", async () => {
  const { simulator, cli, start, runArgs, open, write } = await scene({
    startDate: "2024-01-01",
    endDate: "2024-08-31",
    chunks: 5000,
  });
  await cli(runArgs("--name", "budget", "--max-units", 120));
  await cli(runArgs("--name", "batch", "--batch"));
  await cli(["ingest", write("note.md", "# A note")]);
  const hold = holdRequests(simulator, ({ endpoint }) => endpoint === "search");
  const cancelled = start(runArgs());
  await until(() => hold.count > 0);
  cancelled.child.kill("SIGINT");
  await until(() => cancelled.output.stderr.includes("Stopping"));
  hold.release();
  await cancelled.ended;
  await cli(runArgs());
  await cli(["schedule", "create", "test", "--cron", "0 0 1 1 *"]);
  start(["worker"]);
  await cli(["schedule", "trigger", "test"]);
  const context = open();
  const { client } = await context.temporal();
  await until(async () =>
    (await statusOf(context)).some(({ kind, status }) => kind === "nightly" && status === "complete"),
  );

  const histories = [];
  for await (const { workflowId, history } of client.workflow.list().intoHistories()) {
    // Stacks and workers' identities tell of the machine that recorded them.
    histories.push({
      workflowId,
      history: JSON.parse(historyToJSON(history), (key, value) =>
        key === "stackTrace" || String(typeof value === "string" && value).includes(`@${hostname()}`) ? "" : value,
      ),
    });
  }
  expect(histories.length).toBeGreaterThan(10);
  writeFileSync(`${FOLDER}/${process.env.RECORD_HISTORIES}.json.gz`, gzipSync(JSON.stringify(histories)));
});

test("every recorded history replays", async () => {
  const histories = recorded();
  const types = histories.map(
    ({ history }) => history.events[0].workflowExecutionStartedEventAttributes.workflowType.name,
  );
  expect(new Set(types)).toEqual(new Set(["screenWorkflow", "windowWorkflow", "nightlyWorkflow", "choreWorkflow"]));
  expect(await replay(histories)).toEqual(histories.map(() => undefined));
});

test("a history whose steps differ does not", async () => {
  const altered = JSON.parse(JSON.stringify(recorded()).replaceAll('"planRound"', '"searchBasket"'));
  expect(await replay(altered)).toContain("DeterminismViolationError");
});
