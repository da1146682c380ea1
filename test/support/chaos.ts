// Two workers on one Temporal server, with workers and the server killed at random moments.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "vitest";
import { isHeld } from "../../lib/storage/lock.js";
import { random } from "./model.js";
import { scene, until } from "./scene.js";

const PLACES = 2;
const ROWS = `SELECT count(*) AS n, bit_xor(hash(doc_id, chunk_index, chunk_text, chunk_relevance, entity_ids, timestamp)) AS sum,
  (SELECT bit_xor(hash(doc_id, chunk_index, entity_id, entity_name)) FROM chunk_entities WHERE screen = chunks.screen) AS mentions,
  (SELECT count(*) FROM documents WHERE screen = chunks.screen) AS documents
  FROM chunks GROUP BY screen`;

export async function surviveKills({ seed, kills, years }) {
  const given = await scene({
    seed,
    chunks: 12_000 * years,
    startDate: `${2025 - years}-01-01`,
    endDate: "2024-12-31",
  });
  const { simulator, start, cli, runArgs, data, run, sql, expectWhole } = given;
  const next = random(seed);
  simulator.set({ latency: 0.05 });
  const workers = [start(["worker"]), start(["worker"])];
  const { json } = await cli(runArgs("--detach", "--max-workers", PLACES));
  const record = join(data, "screens/test/runs", json.run_id, "run.json");
  const isOver = () => "report" in JSON.parse(readFileSync(record, "utf8"));
  const isPublishing = () => isHeld(join(data, "screens/test/publish.lock"));
  const killWorker = (index) => {
    workers[index].child.kill("SIGKILL");
    workers[index] = start(["worker"]);
  };

  const done = { worker: 0, server: 0, publishing: 0 };
  for (let kill = 0; kill < kills; kill++) {
    const kind = ["worker", "server", "publishing"][kill % 3];
    const requests = simulator.ledger().requests + 1 + Math.floor(next() * 3);
    await until(
      () => isOver() || (kind === "publishing" ? isPublishing() : simulator.ledger().requests >= requests),
      120_000,
    );
    await sleep(next() * 150);
    if (isOver()) break;
    done[kind]++;
    if (kind === "server") process.kill(Number(readFileSync(join(data, "temporal/pid"), "utf8")), "SIGKILL");
    else for (const index of kind === "worker" ? [Math.floor(next() * 2)] : [0, 1]) killWorker(index);
  }
  await until(isOver, 180_000);
  const { truth } = await expectWhole();
  const { repeatedSearches } = simulator.ledger();
  expect((await cli(["status", "--json"])).json).toMatchObject([{ status: "complete", chunks_written: truth }]);
  expect(repeatedSearches).toBeLessThanOrEqual(PLACES * (done.worker + done.publishing));
  expect(readdirSync(join(data, "screens/test/work"))).toEqual([]);

  simulator.set({ latency: 0 });
  await run({ name: "clean" });
  const [first, second] = await sql(ROWS);
  expect(first).toEqual(second);
  return { ...done, repeatedSearches };
}
