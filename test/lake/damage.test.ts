// Every file that a run depends on is emptied in turn. `verify` must name it, and its next step must work.
import { readFileSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { expect, test } from "vitest";
import { checkCorpus } from "../../lib/corpus/verify.js";
import { ScreenFolder } from "../../lib/lake/screens.js";
import { verifyScreen, withChecks } from "../../lib/lake/tables/verify.js";
import { checkShared } from "../../lib/lake/tables/verify-shared.js";
import { bddf, COMPANIES, jsonLines } from "../support/documents.js";
import { MODEL_FLAGS, modelScene } from "../support/labelled.js";
import { addDays, fire, schedule } from "../support/nights.js";
import { filesUnder, scene } from "../support/scene.js";

const keysOf = ({ data }, pattern) =>
  filesUnder(data)
    .map((path) => relative(data, path))
    .filter((key) => pattern.test(key) && !/\.lock$|^(tmp|identity)\/|^lake\.json$/.test(key));

function empty({ data }, keys) {
  expect(keys).not.toEqual([]);
  for (const key of keys) writeFileSync(join(data, key), "");
}

async function problemsOf(world) {
  const { code, json } = await world.cli(["verify", "--json"]);
  const problems = [...json.screens.flatMap((screen) => screen.problems), ...json.shared];
  expect(code).toBe(problems.length > 0 ? 3 : 0);
  return problems;
}

/** Deletes what the problems' next steps say to delete. */
async function followAdvice(world) {
  for (const { path, next } of await problemsOf(world)) {
    const target = /delete the folder ([^ :]+)/.exec(next)?.[1] ?? (/delete it/i.test(next) && path);
    if (target) rmSync(join(world.data, target), { recursive: true, force: true });
  }
}

async function labelledScreen() {
  const world = await modelScene({ chunks: 150, companies: 8, fetch: false });
  const { endDate } = world.simulator;
  await world.run({ endDate: addDays(endDate, -10) });
  await world.label();
  await schedule(world.open(), addDays(endDate, -9));
  return { ...world, night: () => fire(world.open(), addDays(endDate, 1)) };
}

const EXTRACT = ["extract", "test", "--schema", "facts.json", ...MODEL_FLAGS, "--limit", 3, "--in-process"];
const FACTS = JSON.stringify({ type: "object", properties: { opening: { type: "string" } } });

async function ingest(world) {
  world.write("companies.csv", COMPANIES);
  world.write("news.jsonl", jsonLines([bddf("one", ["Orvane Steel Inc. makes gearboxes."])]));
  const args = ["ingest", "news.jsonl", "--companies", "companies.csv", "--in-process"];
  expect(await world.cli(args, { BIGDATA_API_KEY: "" })).toMatchObject({ code: 0 });
}

test("no file can be emptied without `verify` naming it", async () => {
  const world = await labelledScreen();
  world.write("facts.json", FACTS);
  await world.cli(EXTRACT);
  await ingest(world);
  const lake = await world.open().openLake();
  const shared = async (checks) => {
    await checkShared(checks);
    await checkCorpus(checks);
    return checks.problems;
  };
  // The tables of chunks have tests of their own, and a chore's records last only for its command.
  for (const key of keysOf(world, /^(?!chunk|documents\/|(.*\/)?chores\/)/)) {
    const path = join(world.data, key);
    const [content, { atime, mtime }] = [readFileSync(path), statSync(path)];
    writeFileSync(path, "");
    const problems = /^(answers|state|corpus|extraction)/.test(key)
      ? await withChecks(lake, shared)
      : (await verifyScreen(new ScreenFolder(lake, "test"))).problems;
    expect.soft(problems.map((problem) => problem.path)).toEqual([key]);
    writeFileSync(path, content);
    utimesSync(path, atime, mtime);
  }
  expect(await problemsOf(world)).toEqual([]);
});

test("a night is whole in spite of damaged files that no row depends on", async () => {
  const world = await labelledScreen();
  empty(world, keysOf(world, /^(answers|state|runs|gaps|baskets)\/|\/(runs|receipts)\/|(tagged|months|tickers)\.json/));
  expect(await world.night()).toMatchObject({ status: "complete", error: null });
  await world.expectWhole();
  expect(await world.tally()).toMatchObject({ unaccounted: 0 });
  await followAdvice(world);
  expect(await problemsOf(world)).toEqual([]);
});

test("a damaged table is named by the night that needs it, and is written anew from the stored answers", async () => {
  const world = await labelledScreen();
  const [key] = keysOf(world, /^labels\//);
  empty(world, [key]);
  const ending = await world.night().catch((error) => error);
  expect(ending.error ?? ending.message).toContain(`${join(world.data, key)} cannot be read`);
  expect(ending.error ?? ending.message).not.toContain("scratch-");
  await followAdvice(world);
  const prompts = world.recordPrompts();
  expect((await world.label()).status).toBe("complete");
  expect(prompts).toEqual([]);
  expect(await problemsOf(world)).toEqual([]);
});

test("the next steps for a damaged labelling, extraction and corpus work, and buy no answer again", async () => {
  const world = await labelledScreen();
  world.write("facts.json", FACTS);
  const { code } = await world.cli(EXTRACT);
  await ingest(world);
  empty(world, keysOf(world, /test\/labelling\.json|^extraction_runs.*\/run\.json|^corpus.*chunks\.segment/));
  await followAdvice(world);
  const prompts = world.recordPrompts();
  await world.label();
  expect(await world.cli(EXTRACT)).toMatchObject({ code });
  await ingest(world);
  expect((await world.cli(["search", "gearboxes"])).stdout).toContain("Orvane");
  expect(prompts.filter(({ user }) => !/ sold \d+ units /.test(user))).toEqual([]);
  expect(await problemsOf(world)).toEqual([]);
});

test.each([/\.staged$/, /\/done-/, /\/job\.json/])("an unfinished job with a damaged %s is mended", async (pattern) => {
  const world = await scene({ chunks: 150, companies: 8 });
  // A file in the table's place keeps the job from being published.
  await world.open().createLake();
  writeFileSync(join(world.data, "chunks"), "");
  await world.run().catch(() => {});
  rmSync(join(world.data, "chunks"));
  const [key] = keysOf(world, pattern);
  empty(world, [key]);
  expect(await problemsOf(world)).toMatchObject([{ path: key }]);
  await followAdvice(world);
  expect((await world.run()).status).toBe("complete");
  await world.expectWhole();
  expect(await problemsOf(world)).toEqual([]);
});
