// Open workflows must survive an upgrade, so today's code replays the histories that each release left.
// `test/upgrade/record.mjs` records them.
import { readdirSync, readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { Worker } from "@temporalio/worker";
import { expect, test } from "vitest";
import { installTelemetry } from "../../worker/telemetry.js";
import { workflowBundlePath } from "../../worker/worker.js";

const FOLDER = "test/histories";
const historiesIn = (name) => JSON.parse(gunzipSync(readFileSync(`${FOLDER}/${name}`)).toString());
const recorded = readdirSync(FOLDER).flatMap(historiesIn);

const typeOf = ({ history }) => history.events[0].workflowExecutionStartedEventAttributes.workflowType.name;
const isOpen = ({ history }) =>
  !/^EVENT_TYPE_WORKFLOW_EXECUTION_(COMPLETED|FAILED|CANCELED|CONTINUED)/.test(history.events.at(-1).eventType);
const typesOf = (histories) => [...new Set(histories.map(typeOf))].sort();

let replays = 0;

/** A notification's id ends in its task queue, and each replay has a queue of its own, with a running number. */
function onNextReplayQueue(histories) {
  const queue = `replay-${replays++}`;
  return JSON.parse(JSON.stringify(histories).replace(/(\/notification\/[^"]*\/)smart-batching-[^"/]+/g, `$1${queue}`));
}

async function replay(recordedHistories) {
  const histories = onNextReplayQueue(recordedHistories);
  installTelemetry({ level: "ERROR", format: "text" });
  const options = { workflowBundle: { codePath: workflowBundlePath() }, replayName: "replay" };
  const errors = [];
  for await (const { error } of Worker.runReplayHistories(options, histories)) errors.push(error?.name);
  return errors;
}

test("the histories are of all nine types, and those that run for long are there open too", () => {
  const long = ["extract", "label", "nightWatch", "nightly", "screen", "window"];
  const named = (names) => names.map((name) => `${name}Workflow`).sort();
  expect(typesOf(recorded)).toEqual(named([...long, "chore", "document", "notify"]));
  expect(typesOf(recorded.filter(isOpen))).toEqual(expect.arrayContaining(named(long)));
});

test("every recorded history replays", async () => {
  expect(await replay(recorded)).toEqual(recorded.map(() => undefined));
});

test("a history whose steps differ does not", async () => {
  const window = JSON.stringify(recorded.find((one) => typeOf(one) === "windowWorkflow"));
  const altered = JSON.parse(window.replaceAll('"planRound"', '"searchBasket"'));
  expect(await replay([altered])).toContain("DeterminismViolationError");
});
