// A lake and its histories as release 0.1.0 (6b0ba69) left them, recorded by `record.mjs`.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Worker } from "@temporalio/worker";
import { strFromU8, unzipSync } from "fflate";
import { expect, test } from "vitest";
import { statusOf } from "../../client/runs/status.js";
import { installTelemetry } from "../../worker/telemetry.js";
import { workflowBundlePath } from "../../worker/worker.js";
import { scene } from "../support/scene.js";

const { "recorded.json": notes, ...lakeFiles } = unzipSync(readFileSync("test/fixtures/format-1.zip"));
const { world, screens, status, histories } = JSON.parse(strFromU8(notes));

/** The old lake, in front of the service that filled it. */
async function oldLake() {
  const given = await scene(world);
  for (const [name, content] of Object.entries(lakeFiles)) {
    mkdirSync(dirname(join(given.cwd, name)), { recursive: true });
    writeFileSync(join(given.cwd, name), content);
  }
  const searches = [];
  given.simulator.set({
    intercept: ({ endpoint, body }) => void (endpoint === "search" && searches.push(body.query.filters)),
  });
  const rowsOf = (name) => {
    const { startDate, endDate } = screens[name].question;
    return [{ startDate, endDate }, `screen = '${name}'`];
  };
  return {
    ...given,
    scored: (name) => given.scored(...rowsOf(name)),
    expectWhole: (name) => given.expectWhole(...rowsOf(name)),
    /** Whole, and both releases together have paid for each chunk once. */
    async expectFinished(name) {
      const { truth } = await given.expectWhole(...rowsOf(name));
      expect(screens[name].billedChunks).toBeGreaterThan(0);
      for (const answered of screens[name].searches) expect(searches).not.toContainEqual(answered);
      expect(screens[name].billedChunks + given.simulator.ledger().billedChunks).toBe(truth);
    },
  };
}

test("status reads the runs, coverage, gaps and spending that the old release showed", async () => {
  const { open, expectWhole } = await oldLake();
  expect(status.map((run) => `${run.screen} ${run.status}`)).toEqual([
    "open running",
    "budget incomplete",
    "sample complete",
    "late complete",
  ]);
  // The old release rounded sums to cents.
  const inCents = (key, value) => (key === "cost_usd" ? Number(value.toFixed(2)) : value);
  const shown = (runs) => JSON.parse(JSON.stringify(runs, inCents));
  expect(shown(await statusOf(open()))).toMatchObject(shown(status).map(({ progress: _, ...run }) => run));
  await expectWhole("late");
});

test.each(["late", "sample"])("the finished screen `%s` is not searched again", async (name) => {
  const { run, searches } = await oldLake();
  expect(await run(screens[name].question)).toMatchObject({ status: "complete", chunks_fetched: 0 });
  expect(searches()).toBe(0);
});

test("a refresh brings the late documents", async () => {
  const { simulator, run, scored, expectWhole } = await oldLake();
  simulator.set({ withholdLate: false });
  const { missing } = await scored("late");
  expect(missing).toBeGreaterThan(0);
  expect(await run({ ...screens.late.question, refresh: true })).toMatchObject({
    status: "complete",
    chunks_written: missing,
  });
  await expectWhole("late");
});

test("the sample can be raised to everything", async () => {
  const { run, expectWhole } = await oldLake();
  expect((await run({ ...screens.sample.question, chunkPercentage: 1 })).status).toBe("complete");
  await expectWhole("sample");
});

test("the run that stopped at its budget ends whole, without repeating a search", async () => {
  const { run, expectFinished } = await oldLake();
  expect((await run(screens.budget.question)).status).toBe("complete");
  await expectFinished("budget");
});

test("the command of the open run resumes it, without repeating a search", async () => {
  const { cli, runArgs, expectFinished } = await oldLake();
  const { code, json } = await cli(runArgs("--name", "open"));
  expect([code, json.status, json.run_id]).toEqual([0, "complete", status[0].run_id]);
  await expectFinished("open");
});

test("its histories replay, the open ones too", async () => {
  const isOpen = ({ history }) => !history.events.at(-1).workflowExecutionCompletedEventAttributes;
  expect(histories.filter(isOpen).length).toBe(2);
  installTelemetry({ level: "ERROR", format: "text" });
  const errors = [];
  const replays = Worker.runReplayHistories({ workflowBundle: { codePath: workflowBundlePath() } }, histories);
  for await (const { error } of replays) errors.push(error?.message);
  expect(errors).toEqual(histories.map(() => undefined));
});
