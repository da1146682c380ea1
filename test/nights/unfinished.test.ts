import { expect, test } from "vitest";
import { fire, schedule } from "../support/nights.js";
import { scene } from "../support/scene.js";

test("a night that finishes an earlier night's job also looks for that day's late documents", async () => {
  const world = await scene({ companies: 8, chunks: 100, startDate: "2024-02-27", endDate: "2024-03-04" });
  await world.run({ endDate: "2024-02-28" });
  const context = world.open();
  await schedule(context, "2024-02-29");
  world.simulator.set({ down: 401 });
  expect(await fire(context, "2024-03-01")).toMatchObject({ status: "failed" });
  world.simulator.set({ down: 0 });
  expect(await fire(context, "2024-03-05")).toMatchObject({ status: "complete", owed: { lookback_days: 0 } });
  await world.expectWhole();
});
