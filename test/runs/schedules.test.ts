import { expect, test } from "vitest";
import { cronExpressions } from "../../client/runs/cron.js";
import { changeSchedule, createSchedule, listSchedules } from "../../client/runs/schedules.js";
import { cancelRuns, startRun } from "../../client/runs/start.js";
import { statusOf } from "../../client/runs/status.js";
import { scene, until } from "../support/scene.js";

const daysAgo = (days) => new Date(Date.now() - days * 86_400_000).toISOString().slice(0, 10);
const YEARLY = { cron: "30 2 1 1 *" };

async function scheduled() {
  const given = await scene({ chunks: 10, companies: 3, sharedTemporal: true });
  await given.run();
  const context = given.open();
  await createSchedule(context, "test", YEARLY);
  const { client } = await context.temporal();
  return { ...given, context, handle: client.schedule.getHandle(`test/nightly/${(await context.openLake()).id}`) };
}

test.each(["open", "cancelled"])("a schedule starts from the first day of a first run that is %s", async (state) => {
  const { open, settings, expectWhole } = await scene({
    startDate: daysAgo(12),
    endDate: daysAgo(1),
    chunks: 300,
    sharedTemporal: true,
  });
  const context = open();
  await startRun(context, "run", settings({ endDate: daysAgo(8), detach: true }));
  if (state === "cancelled") await cancelRuns(context, "test");
  await createSchedule(context, "test", { ...YEARLY, lookbackDays: 0 });
  await (await context.temporal()).work("worker");
  await changeSchedule(context, "test", "trigger");
  await until(async () => {
    const runs = await statusOf(context);
    return runs.length === 2 && runs.every(({ status }) => status !== "running");
  });
  await expectWhole();
});

test("an expression that never fires is refused, and the schedule stays as it was", async () => {
  const { cli, context } = await scheduled();
  const before = await listSchedules(context);
  expect(await cli(["schedule", "create", "test", "--cron", "0 0 30 2 *"])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("never fires"),
  });
  expect(await listSchedules(context)).toEqual(before);
  for (const cron of ["0 0 31 apr,JUN *", "0 0 * * * 2020", "0 0 0 29 2 * 2099", "TZ=UTC 0 0 30-31 2 * # never"])
    expect(() => cronExpressions(cron)).toThrow("never fires");
  for (const cron of ["0 0 29 2 *", "@daily", "*/15 2 */2 * mon-fri", "0 0 * * 7"])
    expect(cronExpressions(cron)).toEqual([cron]);
});

test("a day of the month and a weekday fire on either, as in cron", async () => {
  const { context, handle } = await scheduled();
  const fires = async (cron) => {
    await createSchedule(context, "test", { cron });
    return (await handle.describe()).info.nextActionTimes;
  };
  const times = await fires("0 0 13 * fri");
  const days = Array.from({ length: 100 }, (_, day) => new Date(daysAgo(-1 - day)));
  const due = days.filter((date) => date.getUTCDate() === 13 || date.getUTCDay() === 5);
  expect(times.slice(0, 8)).toEqual(due.slice(0, 8));
  expect((await fires("0 0 30 2 mon"))[0].getUTCDay()).toBe(1);
});

test("changes that are sent at once are all applied", async () => {
  const { context, handle } = await scheduled();
  const changes = [...Array(12).fill("trigger"), "pause"];
  await Promise.all(changes.map((change) => changeSchedule(context, "test", change)));
  const { raw, state } = await handle.describe();
  expect([Number(raw.info.actionCount) + Number(raw.info.bufferSize), state.paused]).toEqual([12, true]);
});

test("a change keeps the settings that it leaves out", async () => {
  const { cli } = await scheduled();
  const change = async (...flags) => (await cli(["schedule", "create", "test", "--json", ...flags])).json;
  expect(await change("--lookback-days", 10)).toMatchObject({ ...YEARLY, lookback_days: 10 });
  expect(await change("--cron", "0 1 1 1 *")).toMatchObject({ cron: "0 1 1 1 *", lookback_days: 10 });
});

test("a worker restores a schedule that Temporal has lost, as it was, and says that its key is refused", async () => {
  const { context, handle, start } = await scheduled();
  await createSchedule(context, "test", { lookbackDays: 9 });
  await changeSchedule(context, "test", "pause");
  const before = await listSchedules(context);
  await handle.delete();
  const worker = start(["worker"], { BIGDATA_API_KEY: "revoked" });
  await until(() => worker.output.stderr.includes("The API key was refused"));
  expect(worker.output.stderr).toContain('Temporal had lost the schedule of "test"');
  expect(await listSchedules(context)).toEqual(before);
  worker.child.kill("SIGTERM");
  await worker.ended;
});
