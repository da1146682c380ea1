import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { folder, holdRequests, launch, scene, until } from "../support/scene.js";

test.each([[["--in-process"]], [[]]])("hang-ups with nowhere to write lose no request in flight %j", async (flags) => {
  const world = await scene({ chunks: 300, companies: 10, sharedTemporal: true });
  const hold = holdRequests(world.simulator, ({ endpoint }) => endpoint === "search");
  const { child, ended } = world.start(world.runArgs(...flags));
  await until(() => hold.count > 0);
  child.stdout.destroy();
  child.stderr.destroy();
  child.kill("SIGHUP");
  // The second comes later than a repeated Ctrl-C that still counts as one.
  await sleep(400);
  child.kill("SIGHUP");
  hold.release();
  expect([0, 3]).toContain((await ended).code);
  expect((await world.run()).status).toBe("complete");
  const { truth } = await world.expectWhole();
  expect(world.simulator.ledger().billedChunks).toBe(truth);
});

test("help into a closed pipe is no failure", async () => {
  const { child, ended } = launch(["run", "--help"], { cwd: folder() });
  child.stdout.destroy();
  child.stderr.destroy();
  expect((await ended).code).toBe(0);
});
