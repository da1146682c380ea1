// Two workers on one Temporal server, with processes killed and frozen at random moments.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "vitest";
import { RunFolder } from "../../lib/lake/runs/runs.js";
import { ScreenFolder } from "../../lib/lake/screens.js";
import { embeddedDirectory } from "../../worker/server.js";
import { random } from "./model.js";
import { scene, until } from "./scene.js";

const PLACES = 2;
/** Longer than a lease, and than Temporal waits for a heartbeat. */
const FREEZE_MS = 13_000;
const ROWS = `SELECT count(*) AS n, bit_xor(hash(doc_id, chunk_index, chunk_text, chunk_relevance, entity_ids, timestamp)) AS sum,
  (SELECT bit_xor(hash(doc_id, chunk_index, entity_id, entity_name)) FROM chunk_entities WHERE screen = chunks.screen) AS mentions,
  (SELECT count(*) FROM documents WHERE screen = chunks.screen) AS documents
  FROM chunks GROUP BY screen`;

/**
 * Fetches one lake through a list of faults, and returns those that came before the run ended. `servers` is needed for
 * the faults `postgres` and `s3`.
 */
export async function surviveFaults({ seed, faults, location, servers }) {
  const years = Math.ceil(faults.length / 4);
  const range = { startDate: `${2025 - years}-01-01`, endDate: "2024-12-31" };
  const given = await scene({ seed, location, chunks: 12_000 * years, ...range });
  const { simulator, start, cli, runArgs, open } = given;
  const next = random(seed);
  simulator.set({ latency: 0.05 });
  const workers = [start(["worker"]), start(["worker"])];
  const { json } = await cli(runArgs("--detach", "--max-workers", PLACES));
  const context = open();
  const lake = await context.openLake();
  const screen = new ScreenFolder(lake, "test");
  const isOver = async () => (await new RunFolder(screen, json.run_id).read()).report !== undefined;
  const isPublishing = () => lake.storage.locks.isHeld(screen.key("publish.lock"));

  const eitherWorker = () => Math.floor(next() * 2);
  const killWorker = (index) => {
    workers[index].child.kill("SIGKILL");
    workers[index] = start(["worker"]);
  };
  const restart = async (which) => {
    await servers.stop(which);
    await sleep(next() * 3000);
    await servers.start(which);
  };
  const thaws = [];
  const harms = {
    worker: () => killWorker(eitherWorker()),
    publishing: () => [0, 1].map(killWorker),
    temporal: () => process.kill(Number(readFileSync(join(embeddedDirectory(lake), "pid"), "utf8")), "SIGKILL"),
    freeze() {
      const { child } = workers[eitherWorker()];
      child.kill("SIGSTOP");
      thaws.push(sleep(FREEZE_MS).then(() => child.kill("SIGCONT")));
    },
    postgres: () => restart("postgres"),
    s3: () => restart("s3"),
  };

  const done = [];
  for (const fault of faults) {
    const requests = simulator.ledger().requests + 1 + Math.floor(next() * 3);
    const isDue = ["publishing", "freeze"].includes(fault)
      ? isPublishing
      : () => simulator.ledger().requests >= requests;
    await until(async () => (await isOver()) || (await isDue()), 180_000);
    await sleep(next() * 150);
    if (await isOver()) break;
    await harms[fault]();
    done.push(fault);
  }
  await until(isOver, 240_000);
  await Promise.all(thaws);
  for (const { child } of workers) child.kill("SIGTERM");
  await Promise.all(workers.map(({ ended }) => ended));

  const { repeatedSearches } = simulator.ledger();
  // Only a reply that was in flight to a worker which died or froze may be bought again.
  const lostWorkers = done.filter((fault) => ["worker", "publishing", "freeze"].includes(fault)).length;
  expect(repeatedSearches).toBeLessThanOrEqual(PLACES * lostWorkers);
  await expectAsIfUndisturbed(given, screen);
  await context.close();
  return { done, repeatedSearches };
}

async function expectAsIfUndisturbed({ simulator, cli, run, sql, expectWhole }, screen) {
  const { truth } = await expectWhole();
  expect((await cli(["status", "--json"])).json).toMatchObject([{ status: "complete", chunks_written: truth }]);
  expect((await cli(["verify", "--json"])).json).toMatchObject({ ok: true });
  // A worker that wakes may leave a stray record, which the next run sweeps away.
  expect(await run()).toMatchObject({ status: "complete", chunks_fetched: 0 });
  expect(await screen.records.list(screen.key("work"))).toEqual([]);
  // Some S3 servers go on listing a folder that is empty.
  const { files } = screen.lake;
  for (const job of await files.folders(screen.key("work")))
    expect(await files.list(screen.key("work", job))).toEqual([]);

  simulator.set({ latency: 0 });
  await run({ name: "clean" });
  const [first, second] = await sql(ROWS);
  expect(first).toEqual(second);
}
