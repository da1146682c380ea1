import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { fullDisk } from "../support/full-disk.js";
import { modelScene } from "../support/labelled.js";
import { addDays, fire, inbox, schedule } from "../support/nights.js";
import { scene } from "../support/scene.js";

const WORLD = { companies: 30, chunks: 1500 };

/** The disk fills as the first search is answered, when all are in flight. */
function fillAtFirstSearch({ simulator, data }, options = {}) {
  const disk = fullDisk(data, { afterWrites: Number.POSITIVE_INFINITY, ...options });
  simulator.set({ intercept: ({ endpoint }) => void (endpoint === "search" && !disk.hasFilled && disk.fill()) });
  return disk;
}

let undisturbed: number | undefined;

async function chunksOfUndisturbedRun() {
  if (undisturbed) return undisturbed;
  const world = await scene(WORLD);
  await world.run();
  undisturbed = world.simulator.ledger().billedChunks;
  return undisturbed;
}

test("a nearly full disk is named in the report, and nothing is bought", async () => {
  const world = await scene(WORLD);
  const disk = fullDisk(world.data, { freeBytes: 300_000 });
  const report = await world.run();
  expect(report).toMatchObject({ status: "failed", cost_usd: 0 });
  expect(report.error).toContain(`The disk of ${world.data} is full`);
  expect(world.simulator.ledger().units).toBe(0);
  disk.free();
  expect((await world.run()).status).toBe("complete");
  await world.expectWhole();
});

test("replies in flight when the disk fills are stored, reported and not bought again", async () => {
  const price = await chunksOfUndisturbedRun();
  const world = await scene(WORLD);
  const disk = fillAtFirstSearch(world);
  const reports = [await world.run(), await world.run()];
  expect(disk.hasFilled).toBe(true);
  expect(reports[0].units + reports[1].units).toBeCloseTo(world.simulator.ledger().units);
  disk.free();
  expect((await world.run()).status).toBe("complete");
  await world.expectWhole();
  expect(world.simulator.ledger().billedChunks).toBe(price);
});

test.each(["ENOSPC", "EROFS", "EIO"])(
  "a disk that takes nothing more (%s) is told to the webhook with the cost, and its replies are held",
  async (code) => {
    const price = await chunksOfUndisturbedRun();
    const world = await scene(WORLD);
    const { messages, url } = await inbox();
    const disk = fillAtFirstSearch(world, { code, staysFull: true });
    const { message } = await world.run({ notify: url }).catch((error) => error);
    expect(message).toContain(`The disk of ${world.data}`);
    expect(message).toContain(`cost $${(world.simulator.ledger().units * 0.015).toFixed(2)}`);
    expect(messages).toHaveLength(1);
    expect(JSON.stringify(messages[0])).toContain(code);
    disk.free();
    const report = await world.run();
    expect(report).toMatchObject({ status: "complete", unconfirmed_units: 0 });
    expect(report.units).toBeCloseTo(world.simulator.ledger().units);
    await world.expectWhole();
    expect(world.simulator.ledger().billedChunks).toBe(price);
  },
);

test.each([8, 25, 45])("a disk that takes nothing after %i writes loses nothing", async (afterWrites) => {
  const price = await chunksOfUndisturbedRun();
  const world = await scene(WORLD);
  const disk = fullDisk(world.data, { afterWrites, staysFull: true });
  const ending = await world.run().catch((error) => error);
  if (disk.refused > 0) expect(ending.error ?? ending.message).toContain("The disk of");
  disk.free();
  expect((await world.run()).status).toBe("complete");
  await world.expectWhole();
  expect(world.simulator.ledger().billedChunks).toBe(price);
});

test("a night on a full disk tells its webhook, and the next one takes up its day", async () => {
  const world = await scene(WORLD);
  const { messages, url } = await inbox();
  const { endDate } = world.simulator;
  await world.run({ endDate: addDays(endDate, -2), notify: url });
  const context = world.open();
  await schedule(context, addDays(endDate, -1));
  const disk = fullDisk(world.data, { freeBytes: 300_000 });
  expect(await fire(context, endDate)).toMatchObject({ status: "failed", cost_usd: 0 });
  expect(JSON.stringify(messages)).toContain("is full");
  disk.free();
  expect((await fire(context, addDays(endDate, 1))).status).toBe("complete");
  await world.expectWhole();
});

test("a run on a nearly full disk starts no server, and one that cannot be recorded tells the webhook", async () => {
  const world = await scene({ companies: 8, chunks: 100 });
  const { messages, url } = await inbox();
  const disk = fullDisk(world.data, { freeBytes: 300_000 });
  expect(await world.run({ inProcess: false, notify: url })).toMatchObject({ status: "failed", cost_usd: 0 });
  expect(existsSync(join(world.data, "temporal"))).toBe(false);
  disk.free();
  fullDisk(world.data);
  await expect(world.run()).rejects.toThrow("is full");
  expect(messages.map((message) => JSON.stringify(message).includes("is full"))).toEqual([true, true]);
});

test("no batch is submitted on a nearly full disk", async () => {
  const world = await scene(WORLD);
  const disk = fullDisk(world.data, { afterWrites: Number.POSITIVE_INFINITY, freeBytes: 1000 });
  world.simulator.set({ intercept: ({ endpoint }) => void (endpoint === "volume" && !disk.hasFilled && disk.fill()) });
  expect((await world.run({ batch: true })).error).toContain("is full");
  expect(world.simulator.ledger().billedChunks).toBe(0);
});

test.each([false, true])("no answer is bought twice if the disk fills (and stays so: %s)", async (staysFull) => {
  const world = await modelScene({ companies: 8, chunks: 150 });
  const disk = fullDisk(world.data, { afterWrites: Number.POSITIVE_INFINITY, staysFull });
  const prompts = [];
  world.model.set({ intercept: ({ user }) => void (prompts.push(user) === 20 && disk.fill()) });
  const ending = await world.label({ modelWorkers: 4 }).catch((error) => error);
  expect(ending.error ?? ending.message).toContain(`The disk of ${world.data} is full`);
  expect(prompts.length).toBeLessThan(30);
  if (!staysFull) expect(ending.labels.answers).toBe(prompts.length);
  disk.free();
  expect((await world.label()).status).toBe("complete");
  expect(new Set(prompts).size).toBe(prompts.length);
});
