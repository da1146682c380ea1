// An agent's view: the SDK's own client, and the built command.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Client } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { expect, onTestFinished, test } from "vitest";
import { QUERY_LIMITS, sealedQuery } from "../../lib/lake/sql/sealed-query.js";
import { BIN, cleanEnv, filesUnder, holdRequests, scene, TEXT, until } from "../support/scene.js";

async function agent({ cwd, env }, ...flags) {
  const client = new Client({ name: "test", version: "1" });
  const args = [BIN, "mcp", ...flags.map(String)];
  await client.connect(
    new StdioClientTransport({ command: process.execPath, args, cwd, env: { ...cleanEnv, ...env }, stderr: "ignore" }),
  );
  onTestFinished(() => client.close());
  return async (name, given = {}) => {
    const { isError, content } = await client.callTool({ name, arguments: given }, { timeout: 200_000 });
    return isError ? { error: content[0].text } : JSON.parse(content[0].text);
  };
}

test("an agent goes from the screens to a cited passage, is told of gaps, and cannot spend", async () => {
  const given = await scene({ chunks: 600 });
  const { simulator, ids, cli, write } = given;
  const { startDate, endDate } = simulator;
  simulator.add([
    {
      timestamp: `${startDate}T10:00:00Z`,
      companies: [ids[0]],
      headline: "Port shut",
      text: "Walruses blocked the harbour.",
    },
  ]);
  await given.run();
  const note = `# Memo\n${"First things. ".repeat(60)}\n\nThe walrus is back.${" It stays.".repeat(70)}\n\nLast things.`;
  await cli(["ingest", write("memo 2024-03-01.md", note), "--in-process"]);
  const spent = simulator.ledger().units;
  const call = await agent(given);

  expect(await call("list_screens")).toMatchObject({
    screens: [
      { name: "test", texts: [TEXT], has_gaps: false, covered: [{ start_date: startDate, end_date: endDate }] },
    ],
    has_own_documents: true,
  });
  const { passages } = await call("search", { text: "walrus" });
  expect(passages).toMatchObject([
    { headline: "Port shut", date: startDate, screen: "test", entity_ids: [ids[0]] },
    { headline: "Memo", date: "2024-03-01", place: "Memo" },
  ]);
  expect((await call("search", { text: "walrus", company: ids[1] })).passages).toEqual([]);
  expect(
    await call("read_passage", { doc_id: passages[1].doc_id, chunk_index: 2, context_characters: 13 }),
  ).toMatchObject({
    before: "First things.",
    after: "Last things.",
  });

  const found = await call("query", {
    sql: "SELECT doc_id, chunk_index, chunk_text FROM chunks WHERE chunk_index > 1 AND date >= '2020-01-01' ORDER BY ALL LIMIT 1",
  });
  const [{ doc_id, chunk_index, chunk_text }] = found.rows;
  expect(found).toMatchObject({
    sources: [{ doc_id, headline: expect.any(String), source_name: expect.any(String) }],
    coverage: [{ screen: "test", has_gaps: true, gaps: [expect.stringMatching(/^2020-01-01 to .* is not fetched/)] }],
  });
  const passage = await call("read_passage", { doc_id, chunk_index });
  expect(passage).toMatchObject({ ...found.sources[0], text: chunk_text, before: expect.stringMatching(/\w/) });
  expect([passage.note, passage.before.includes(chunk_text)]).toEqual([undefined, false]);
  expect(await call("query", { sql: "FROM range(1000)" })).toMatchObject({ truncated: true, rows: { length: 500 } });

  for (const name of ["plan", "start_run"])
    expect((await call(name, { name: "test", start_date: "2020-01-01", end_date: endDate })).error).toContain(
      "--max-usd",
    );
  expect(simulator.ledger().units).toBe(spent);
});

test("SQL reads the tables and nothing else, within its limits", async () => {
  const { run, open, cwd, write, data } = await scene({ chunks: 100 });
  await run();
  const lake = await open().openLake();
  const [secret, out] = [join(cwd, write("secret.csv", "a\nhidden")), join(cwd, "out.csv")];
  const [part] = filesUnder(join(data, "chunks"));
  const before = readFileSync(part);
  const answer = (sql, limits = {}) =>
    sealedQuery(lake, sql, { ...QUERY_LIMITS, ...limits }).then(
      ({ rows }) => rows,
      ({ message }) => message,
    );
  for (const sql of [
    `FROM '${secret}'`,
    `SELECT (SELECT content FROM read_text('${secret}'))`,
    `FROM (WITH "${secret}" AS (SELECT 1) SELECT 1), "${secret}"`,
    `DESCRIBE FROM query('FROM glob(''${cwd}/*'')')`,
    `COPY chunks TO '${out}'`,
    `SELECT 1; COPY (SELECT 1) TO '${part}'`,
    `ATTACH '${out}'`,
    "SET enable_external_access = true",
    "SELECT current_setting('allowed_paths')",
    "WITH duckdb_views AS (FROM duckdb_views) FROM duckdb_views",
  ])
    expect([sql, await answer(sql)]).toEqual([sql, expect.stringMatching(/allowed/)]);
  expect([existsSync(out), readFileSync(part).equals(before)]).toEqual([false, true]);

  expect(
    await answer("WITH own AS (SELECT unnest(entity_ids) FROM chunks) SELECT count(*) > 0 AS some FROM own;"),
  ).toEqual([{ some: true }]);
  expect(await answer("DESCRIBE gaps")).toContainEqual(expect.objectContaining({ column_name: "reason" }));
  expect(await answer("SELECT sum(hash(range)) FROM range(1000000000000)", { seconds: 1 })).toContain(
    "took over 1 seconds",
  );
  expect(await answer("SELECT length(repeat('x', 2000000000))", { bytes: 300 * 2 ** 20 })).toMatch(/memory/i);
});

test("plans and runs share one cap, also when they are asked for at once, and a saved screen stays as it is", async () => {
  const given = await scene({ chunks: 3000 });
  const { simulator, ids, read } = given;
  const range = { start_date: simulator.startDate, end_date: simulator.endDate };
  await given.run({ endDate: simulator.startDate, maxUsd: 50 });
  const saved = read("data/screens/test/screen.json");
  const before = simulator.ledger().units;
  const billed = () => (simulator.ledger().units - before) * 0.015;
  const call = await agent(given, "--max-usd", 2);
  const ended = (name) =>
    until(async () => {
      const report = await call("watch_run", { name, wait_seconds: 20 });
      return report.status !== "running" && report;
    }, 200_000);

  expect((await call("plan", { name: "test", ...range })).estimate.cost_usd).toBeGreaterThan(2);
  expect((await call("start_run", { name: "test", ...range, text: "other" })).error).toContain("cannot be changed");
  expect((await call("start_run", { name: "new", ...range, companies: "universe.csv" })).error).toContain("companies");
  const hold = holdRequests(simulator, ({ endpoint }) => endpoint === "search");
  const started = await Promise.all([
    call("start_run", { name: "test", ...range, max_usd: 0.5 }),
    call("start_run", { name: "new", ...range, companies: ids, text: TEXT, chunk_percentage: 1, max_usd: 0.7 }),
    call("start_run", { name: "third", ...range, companies_of: "test", max_usd: 1 }),
  ]);
  expect(started).toMatchObject([
    { status: "running" },
    { status: "running" },
    { error: expect.stringContaining("Open runs hold the rest") },
  ]);
  await until(() => hold.count > 0);
  const cancelling = call("cancel_run", { name: "new" });
  await until(() => filesUnder(join(given.data, "screens/new")).some((path) => path.endsWith("cancel.json")));
  hold.release();
  expect((await cancelling).cancelled).toMatchObject([{ status: "cancelled" }]);
  const first = await ended("test");
  expect(first).toMatchObject({
    status: "incomplete",
    gaps: expect.arrayContaining([expect.objectContaining({ reason: "budget" })]),
  });

  // The same run again gets new money, although its budget counts its earlier try.
  await call("start_run", { name: "test", ...range });
  const { budget, chunks_written } = await ended("test");
  expect(chunks_written).toBeGreaterThan(0);
  expect(budget.spent_usd).toBeCloseTo(billed(), 6);
  expect(billed()).toBeGreaterThan(2 - 0.5);
  expect(billed()).toBeLessThanOrEqual(2);
  expect((await call("start_run", { name: "test", ...range, max_usd: 0.5 })).error).toContain(
    "Only the user can raise it",
  );
  expect(read("data/screens/test/screen.json")).toBe(saved);
  expect((await call("list_screens")).screens).toMatchObject([{ has_gaps: true }, { has_gaps: true }]);
});
