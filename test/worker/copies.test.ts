// A data directory that is copied, moved or of an earlier format.
import { cpSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { changeSchedule, createSchedule, listSchedules } from "../../client/runs/schedules.js";
import { Lake } from "../../lib/lake/lake.js";
import { runsOf } from "../../lib/lake/runs/runs.js";
import { ScreenFolder } from "../../lib/lake/screens.js";
import { folderStorage } from "../../lib/storage/folder.js";
import { joinEmbeddedServer } from "../../worker/embedded/server.js";
import { folder, holdRequests, scene, until } from "../support/scene.js";

const idOf = async (directory, onCluster = true) => (await Lake.open(folderStorage(directory), { onCluster })).id;

test("on a cluster, `cancel` and `schedule delete` in a copy leave the original's night and schedule alone", async () => {
  const server = await joinEmbeddedServer(join(folder(), "data/temporal"), () => {});
  onTestFinished(server.leave);
  const cluster = { TEMPORAL_ADDRESS: server.address };
  const { run, open, cli, data, cwd, simulator } = await scene({ chunks: 200, companies: 3 });
  await run({ endDate: "2024-02-10" });
  const context = open(cluster);
  const { client, work } = await context.temporal();
  await createSchedule(context, "test", { cron: "30 2 1 1 *" });
  const hold = holdRequests(simulator, () => true);
  await work("worker");
  await changeSchedule(context, "test", "trigger");
  await until(() => hold.count > 0);
  const [{ workflowId }] = await runsOf(new ScreenFolder(await context.openLake(), "test"));
  // Files that are being replaced may vanish during the copy.
  cpSync(data, join(cwd, "copy"), { recursive: true, filter: (path) => !path.endsWith(".tmp") });

  const inCopy = (...args) => cli([...args, "--data", "copy", "--json"], cluster);
  expect((await inCopy("cancel", "test")).json).toMatchObject([{ kind: "nightly", status: "cancelled" }]);
  const { code, stderr } = await inCopy("schedule", "delete", "test");
  expect([code, stderr.match(/is a copy/g).length]).toEqual([0, 1]);
  expect(await listSchedules(context)).toMatchObject([{ state: "active" }]);
  const { events } = await client.workflow.getHandle(workflowId).fetchHistory();
  expect(events.filter((event) => event.workflowExecutionCancelRequestedEventAttributes)).toEqual([]);
});

test("a lake keeps its id under another path, and a copy has its own on a cluster until it is declared moved", async () => {
  const { cli, data, cwd } = await scene({ chunks: 10 });
  const { id } = await Lake.create(folderStorage(data));
  const [renamed, link, copy, second] = ["renamed", "link", "copy", "second"].map((name) => join(cwd, name));
  renameSync(data, renamed);
  symlinkSync(renamed, link);
  for (const to of [copy, second]) cpSync(renamed, to, { recursive: true });
  expect([await idOf(renamed), await idOf(link), await idOf(copy, false)]).toEqual([id, id, id]);
  expect(new Set([id, await idOf(copy), await idOf(copy), await idOf(second)]).size).toBe(3);
  expect((await cli(["moved", "--data", copy])).code).toBe(0);
  expect(await idOf(copy)).toBe(id);
});

test("a lake of format 1 is read as it is, and keeps its id when a command first writes to it", async () => {
  const { run, cli, runArgs, data, read, write } = await scene({ chunks: 100 });
  await run();
  const old = '{"format_version":1,"id":"0a1b2c3d"}';
  write("data/lake.json", old);
  for (const path of ["identity", "screens/test/months.json"]) rmSync(join(data, path), { recursive: true });
  for (const args of [["status"], ["verify"], ["query", "FROM chunks"]]) expect((await cli(args)).code).toBe(0);
  expect(read("data/lake.json")).toBe(old);
  expect((await cli(runArgs("--in-process"))).json).toMatchObject({
    status: "complete",
    chunks_fetched: 0,
    warnings: [],
  });
  expect([JSON.parse(read("data/lake.json")).format_version, await idOf(data)]).toEqual([3, "0a1b2c3d"]);
});
