import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { holdRequests, scene, until } from "../support/scene.js";
import { cloudLocation } from "../support/servers.js";

test("copy refuses a run in progress, and takes a killed one to S3 and back, where nothing is paid for again", async () => {
  const { cli, start, runArgs, simulator, data, searches, expectWhole, write } = await scene({ chunks: 2500 });
  const { data: remote, env, s3 } = await cloudLocation();
  const args = runArgs("--in-process");
  const held = holdRequests(simulator, ({ endpoint }) => endpoint === "search" && searches() > 1);
  const running = start(args);
  await until(() => held.count > 0);
  expect(await cli(["copy", "--to", remote], env)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("is being executed"),
  });
  running.child.kill("SIGKILL");
  await running.ended;
  held.release();

  expect((await cli(["copy", "--to", remote, "--json"], env)).json).toMatchObject({ ok: true, to: remote });
  expect((await cli([...args, "--data", remote], env)).json).toMatchObject({ status: "complete" });
  expect(await s3.list("chunks/")).not.toEqual([]);

  rmSync(data, { recursive: true });
  expect((await cli(["copy", "--data", remote, "--to", data], env)).code).toBe(0);
  await expectWhole();
  const paid = searches();
  expect((await cli(args)).code).toBe(0);
  expect(searches()).toBe(paid);

  write(
    "data/screens/test/schedule.json",
    JSON.stringify({ cron: "30 2 * * *", lookbackDays: 3, since: "2024-01-01" }),
  );
  rmSync(join(data, "chunks/test", readdirSync(join(data, "chunks/test"))[0]));
  const damaged = await cli(["copy", "--to", "other"]);
  expect(damaged.code).toBe(3);
  expect(damaged.stdout).toContain('schedule create test --cron "30 2 * * *" --lookback-days 3 --data other');
});
