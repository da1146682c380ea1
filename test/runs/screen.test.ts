// The main job as a user runs it: the built command, the embedded Temporal server, HTTP and DuckDB.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { historyToJSON } from "@temporalio/common/proto-utils";
import { describe, expect, test } from "vitest";
import { command, filesUnder, folder, holdRequests, launch, scene, until } from "../support/scene.js";

test("a complete run misses nothing, reports what the service billed, and is not paid for again", async () => {
  const { simulator, cli, runArgs, expectWhole, searches, sql } = await scene({ companies: 1200, chunks: 9000 });
  const first = await cli(runArgs());
  const { truth } = await expectWhole();
  const { requests, billedChunks, units } = simulator.ledger();
  expect(first.code).toBe(0);
  expect(first.json).toMatchObject({
    ...{ screen: "test", status: "complete", requests, gaps: [], usage: { api_query_units: expect.closeTo(units) } },
    ...{ chunks_fetched: billedChunks, chunks_written: truth, duplicates: billedChunks - truth },
  });
  expect(units / (truth / 10)).toBeLessThan(1.15);

  const names = await sql("SELECT DISTINCT entity_id AS id, entity_name AS name FROM chunk_entities");
  expect(simulator.companies.map(({ id, name }) => ({ id, name }))).toEqual(expect.arrayContaining(names));
  expect(await sql("SELECT sum(chunk_count) AS n, count(*) = count(DISTINCT doc_id) AS once FROM documents")).toEqual([
    { n: truth, once: true },
  ]);

  simulator.resetLedger();
  expect((await cli(runArgs())).json).toMatchObject({ status: "complete", chunks_written: 0 });
  expect(searches()).toBe(0);
  expect((await cli(["status", "--json"])).json).toMatchObject([
    {
      chunks_written: 0,
      screen_status: { covered: [{ start_date: simulator.startDate, end_date: simulator.endDate }] },
    },
    { run_id: first.json.run_id },
  ]);
});

test("faults change nothing in the result, and the key reaches no file, log or history", async () => {
  const { simulator, cli, runArgs, expectWhole, cwd, open } = await scene({ faults: 0.25, chunks: 6000 });
  let echoed = 0;
  const echo = { status: 500, body: { errors: [{ message: `bad day for ${simulator.apiKey}` }] } };
  simulator.set({ intercept: ({ endpoint }) => (endpoint === "search" && echoed++ < 3 ? echo : undefined) });
  const { code, stdout, stderr } = await cli(runArgs());
  expect(code).toBe(0);
  await expectWhole();

  const { client } = await open().temporal();
  const texts = [stdout, stderr];
  for await (const { history } of client.workflow.list().intoHistories()) {
    const json = historyToJSON(history);
    texts.push(
      json,
      ...(json.match(/[A-Za-z0-9+/]{12,}={0,2}/g) ?? []).map((data) => Buffer.from(data, "base64").toString()),
    );
  }
  expect(texts.join()).toContain("bad day for [key]");
  texts.push(...filesUnder(cwd).map((path) => readFileSync(path, "latin1")));
  expect(texts.filter((text) => text.includes(simulator.apiKey))).toEqual([]);
});

test("after SIGKILL the same command pays again only for what was in flight", async () => {
  const { simulator, start, cli, runArgs, expectWhole, searches } = await scene({ chunks: 12_000, latency: 0.05 });
  const { child, ended } = start(runArgs("--max-workers", 2));
  await until(() => searches() >= 7);
  child.kill("SIGKILL");
  await ended;
  const { json } = await cli(runArgs());
  const { truth } = await expectWhole();
  expect(json).toMatchObject({ status: "complete", chunks_written: truth });
  expect(simulator.ledger().repeatedSearches).toBeLessThanOrEqual(2);
});

test.each([[[]], [["--in-process"]]])("Ctrl-C keeps the replies in flight and says how to go on %j", async (mode) => {
  const { simulator, start, cli, runArgs, expectWhole, sql } = await scene({ chunks: 9000, sharedTemporal: true });
  const hold = holdRequests(simulator, ({ endpoint }) => endpoint === "search");
  const { child, output, ended } = start(runArgs("--max-workers", 2, ...mode).filter((arg) => arg !== "--json"));
  await until(() => hold.count === 2);
  child.kill("SIGINT");
  await until(() => output.stderr.includes("Stopping"));
  hold.release();
  expect(await ended).toMatchObject({
    code: 3,
    stdout: expect.stringMatching(/cancelled[\s\S]*give the same command again/),
  });
  expect(await sql("SELECT count(*) AS n FROM chunks")).toEqual([{ n: simulator.ledger().billedChunks }]);

  expect((await cli(runArgs(...mode))).code).toBe(0);
  await expectWhole();
  expect(simulator.ledger().repeatedSearches).toBe(0);
  expect(await sql("FROM gaps")).toEqual([]);
});

test("`cancel` stops a run that another process is executing, even during an outage", async () => {
  const { simulator, start, cli, runArgs, searches } = await scene({ sharedTemporal: true });
  simulator.set({ intercept: ({ endpoint }) => (endpoint === "search" ? { status: 503, body: {} } : undefined) });
  const running = start(runArgs());
  await until(() => searches() > 3);
  expect((await cli(["status", "test", "--json"])).json).toMatchObject([
    { status: "running", progress: { served: true } },
  ]);
  expect((await cli(["cancel", "test", "--json"])).json).toMatchObject([{ status: "cancelled" }]);
  const { code, json } = await running.ended;
  expect([code, json.status, json.gaps[0].reason]).toEqual([3, "cancelled", "cancelled"]);
});

test("one refused basket stops no other, is reported, and is retried by the same command", async () => {
  const { simulator, cli, runArgs, scored, expectWhole, recordBaskets, open } = await scene({ chunks: 6000 });
  let seen = 0;
  const refusal = { status: 400, body: { errors: [{ message: "no" }] } };
  simulator.set({ intercept: ({ endpoint }) => (endpoint === "search" && seen++ === 0 ? refusal : undefined) });
  const { code, json } = await cli(runArgs());
  expect([code, json.status]).toEqual([3, "incomplete"]);
  expect(json.gaps).toMatchObject([{ reason: "rejected", message: "The service answered 400: no." }]);
  const { missing } = await scored();
  expect(missing > 0 && missing <= json.gaps[0].expected_chunks).toBe(true);

  const { client } = await open().temporal();
  for await (const { history } of client.workflow.list().intoHistories()) {
    expect(history.events.filter((event) => event.workflowTaskFailedEventAttributes)).toEqual([]);
  }
  const baskets = recordBaskets();
  expect((await cli(runArgs())).json).toMatchObject({ status: "complete", chunks_written: missing });
  expect(baskets).toHaveLength(1);
  await expectWhole();
});

test("two commands at once share one rate limit and one server", async () => {
  const { simulator, cli, runArgs, expectWhole } = await scene({ chunks: 14_000, rpm: 200 });
  const args = (name) => runArgs("--name", name, "--requests-per-minute", 180);
  const results = await Promise.all([cli(args("one")), cli(args("two")), cli(args("two"))]);
  expect(results.map(({ code }) => code)).toEqual([0, 0, 0]);
  expect(Object.keys(simulator.ledger().byStatus)).toEqual(["200"]);
  expect(simulator.ledger().requests).toBeGreaterThan(40);
  await expectWhole({}, "screen = 'one'");
  await expectWhole({}, "screen = 'two'");
  const fetched = results.map(({ json }) => json.chunks_fetched);
  expect(simulator.ledger().billedChunks).toBe(2 * fetched[0]);
});

test("rows and files are the same in every host time zone, to the second at the range's ends", async () => {
  const range = { startDate: "2024-02-28", endDate: "2024-03-11" };
  const { simulator, cli, runArgs, read, ids, cwd } = await scene({ ...range, chunks: 300 });
  const inside = [
    "2024-02-28T00:00:00Z",
    "2024-02-29T23:59:59Z",
    "2024-03-01T00:00:00Z",
    "2024-03-10T02:30:00Z",
    "2024-03-11T23:59:59.500Z",
  ];
  const outside = ["2024-02-27T23:59:59Z", "2024-03-12T00:00:00Z"];
  simulator.add([...inside, ...outside].map((timestamp) => ({ timestamp, companies: [ids[0]], headline: "edge" })));
  const exported = [];
  for (const [index, TZ] of ["UTC", "America/Los_Angeles", "Asia/Kolkata"].entries()) {
    await cli(runArgs("--in-process", "--data", index), { TZ });
    await cli(["export", "test", "--out", "rows.jsonl", "--data", index], { TZ });
    exported.push(
      read("rows.jsonl")
        .replace(/"run_id":"[^"]*"/g, '"run_id":null')
        .trim()
        .split("\n")
        .sort(),
    );
    const edges = `SELECT date, timestamp FROM '${join(cwd, String(index), "chunks/test/2024-02.parquet")}' WHERE headline = 'edge' ORDER BY 2`;
    expect((await cli(["query", edges, "--json", "--data", index], { TZ })).json).toEqual(
      inside.slice(0, 2).map((timestamp) => ({ date: timestamp.slice(0, 10), timestamp })),
    );
  }
  expect(exported.slice(1)).toEqual([exported[0], exported[0]]);
  const edges = exported[0].map((line) => JSON.parse(line)).filter(({ headline }) => headline === "edge");
  expect(edges.map(({ timestamp }) => timestamp.slice(0, 19)).sort()).toEqual(inside.map((time) => time.slice(0, 19)));
});

test("`plan` searches nothing, predicts the bill, and spares the run its measuring", async () => {
  const { simulator, cli, runArgs, searches, recordBaskets, read, expectWhole } = await scene({ chunks: 6000 });
  const { json } = await cli(["plan", ...runArgs("--out", "plan.json").slice(1)]);
  expect(searches()).toBe(0);
  expect(JSON.parse(read("plan.json")).baskets).toHaveLength(json.baskets);
  expect((await cli(["status", "--json"])).json).toEqual([]);

  simulator.resetLedger();
  const baskets = recordBaskets();
  await cli(runArgs("--in-process"));
  await expectWhole();
  const { byEndpoint, units } = simulator.ledger();
  expect([baskets.length, byEndpoint["co-mentions"]]).toEqual([json.requests, undefined]);
  expect(units <= json.units && units > 0.9 * json.units).toBe(true);
});

test("flags override a screen file, which overrides .env", async () => {
  const { simulator, cwd, write, env, ids } = await scene();
  write(
    ".env",
    `\uFEFF${Object.entries({ ...env, SMART_BATCHING_DATA: "from-env" })
      .map(([name, value]) => `${name}="${value}"\r\n`)
      .join("")}`,
  );
  const lines = [
    "name: filed",
    `universe: [${ids.slice(0, 5)}]`,
    "texts: [a, b]",
    "data: from-file",
    "chunk_percentage: 50%",
  ];
  write("screen.yaml", [...lines, `start-date: ${simulator.startDate}`, "endDate: 2024-02-02"].join("\n"));
  const { json } = await command(["run", "screen.yaml", "--end-date", "2024-02-05", "--in-process", "--json"], { cwd });
  expect(json).toMatchObject({ screen: "filed", status: "complete", chunk_percentage: 0.5, end_date: "2024-02-05" });
  expect(["from-file", "from-env"].map((name) => existsSync(join(cwd, name)))).toEqual([true, false]);
});

describe("bad input ends with status 2 and names the cause, before anything is billed", () => {
  test.each([
    [["--chunk-percentage", "10"], /--chunk-percentage must be from 0 to 1: write 0.1 for 10%/],
    [["--start-date", "01/02/2024"], /--start-date must be a date written as YYYY-MM-DD/],
    [["--end-date", "2024-02-30"], /--end-date must be a date/],
    [["--end-date", "2020-01-01"], /is after the end date/],
    [["--name", "../up"], /cannot name a screen/],
    [["--universe", "absent.csv"], /absent.csv/],
    [["--category", "newz"], /"newz" is not a category/],
    [["--category", "news", "--exclude-category", "filings"], /not both/],
    [["--sentiment", "0.5:-0.5"], /min is above max/],
    [["--max-units", "1,500"], /without separators/],
    [["--chunk-percentge", "1"], /Did you mean --chunk-percentage/],
    [["--api-key", " "], /--api-key cannot be empty/],
    [["--api-key", "wrong"], /The API key was refused/],
    [["typo.yaml"], /start_dat is not an option. Did you mean startDate/],
  ])("%j", async (flags, message) => {
    const { simulator, cli, runArgs, write } = await scene({ chunks: 10 });
    write("typo.yaml", "start_dat: 2024-01-01");
    expect(await cli(runArgs(...flags))).toMatchObject({ code: 2, stdout: "", stderr: expect.stringMatching(message) });
    expect(simulator.ledger().units).toBe(0);
  });
});

test("the demo needs no key, and leaves data to query", async () => {
  const cwd = folder();
  const env = { TEMPORAL_ADDRESS: "127.0.0.1:1", OPENAI_BASE_URL: "http://127.0.0.1:1/v1" };
  const demo = await launch(["demo"], { cwd, env }).ended;
  expect(demo).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(
      /most relevant[\s\S]*\d+% fewer[\s\S]*demo: complete[\s\S]*stand-in[\s\S]*distinct stories[\s\S]*demo-report.html/,
    ),
  });
  const { json } = await command(["query", "SELECT count(*) > 5000 AS filled FROM chunks", "--json"], { cwd });
  expect(json).toEqual([{ filled: true }]);
});
