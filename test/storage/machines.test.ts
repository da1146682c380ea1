// Workers and a client that share only a bucket, a database and a Temporal server.
import { mkdirSync, readFileSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { joinEmbeddedServer } from "../../worker/embedded/server.js";
import { folder, holdRequests, launch, scene, until } from "../support/scene.js";
import { cloudLocation } from "../support/servers.js";

async function machines(options) {
  const server = await joinEmbeddedServer(join(folder(), "data/temporal"), () => {});
  onTestFinished(server.leave);
  const given = await scene({ ...options, location: await cloudLocation() });
  const machine = (cwd = folder()) => {
    const own = { HOME: cwd, TMPDIR: cwd, XDG_STATE_HOME: "", SMART_BATCHING_CACHE_DIR: join(cwd, "cache") };
    const env = { ...given.env, ...own, TEMPORAL_ADDRESS: server.address };
    return (...args) => launch(args, { cwd, env });
  };
  return { ...given, machine, client: machine(given.cwd) };
}

test("two workers fetch a screen whole while one is killed, and every command reads it from a third machine", {
  timeout: 240_000,
}, async () => {
  const { machine, client, simulator, runArgs, expectWhole, read } = await machines({ chunks: 4000 });
  const hold = holdRequests(simulator, ({ endpoint }, count) => endpoint === "search" && count === 0);
  const doomed = machine()("worker");
  const run = client(...runArgs());
  await until(() => hold.count > 0, 120_000);
  machine()("worker");
  doomed.child.kill("SIGKILL");
  hold.release();
  expect((await run.ended).json).toMatchObject({ status: "complete" });
  const { truth } = await expectWhole();

  const json = async (...args) => (await client(...args, "--json").ended).json;
  expect(await json("verify")).toMatchObject({ ok: true, screens: [{ rows: truth }] });
  expect(await json("export", "test", "--out", "rows.jsonl")).toMatchObject({ rows: truth });
  expect(read("rows.jsonl").trim().split("\n")).toHaveLength(truth);
  expect((await json("signal", "test", "--out", "signal.csv")).rows).toBeGreaterThan(0);
  const server = client("serve", "--port", 0, "--json");
  const { url } = JSON.parse(await until(() => server.output.stdout));
  const overview = await (await fetch(`${url}/api/screens/test/overview`)).json();
  expect(overview.totals.chunks).toBe(truth);
});

test("a worker ingests files that only the commanding machine has, with their names and dates", async () => {
  const { machine, client, cwd } = await machines({ chunks: 10 });
  const path = join(cwd, "notes", "Harbour strike.txt");
  mkdirSync(join(cwd, "notes"));
  writeFileSync(path, "The dockers walked out, and the cranes stood still.");
  utimesSync(path, new Date("2023-05-06T12:00:00Z"), new Date("2023-05-06T12:00:00Z"));
  const text = readFileSync(path, "utf8");
  const ingest = client("ingest", "notes", "--json");
  await until(() => ingest.output.stderr.includes("No worker is running"));
  rmSync(join(cwd, "notes"), { recursive: true });
  machine()("worker");
  expect((await ingest.ended).json).toMatchObject({ status: "complete", added: 1 });
  expect((await machine()("search", "dockers", "--json").ended).json).toMatchObject([
    { date: "2023-05-06", chunk_text: text, path: expect.stringContaining("notes/Harbour strike.txt") },
  ]);
});
