import { mkdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "csv-parse/sync";
import { expect, test, vi } from "vitest";
import { Engine } from "../../lib/lake/sql/engine.js";
import { withTables } from "../../lib/lake/sql/read.js";
import { Scratch } from "../../lib/storage/scratch.js";
import { filesUnder, scene, until } from "../support/scene.js";

const AWKWARD = [
  "=SUM(A1:A9)",
  " @cmd",
  "-2+3",
  "<script>alert(1)</script>",
  `it's "quoted"; --`,
  "nul\0byte",
  "📈 東京\r\nline two",
];

async function awkwardLake() {
  const given = await scene({ chunks: 200 });
  const texts = [...AWKWARD, "half \ud83d emoji"];
  const companies = given.ids.slice(0, 2);
  given.simulator.add(
    texts.map((text) => ({ timestamp: "2024-02-10T10:00:00Z", companies, text, headline: "=planted" })),
  );
  await given.run();
  return given;
}

test("awkward text is stored as it came, and half an emoji is replaced and counted", async () => {
  const { sql, expectWhole } = await awkwardLake();
  await expectWhole();
  const stored = (await sql("SELECT chunk_text FROM chunks WHERE headline = '=planted'")).map((row) => row.chunk_text);
  for (const text of [...AWKWARD, "half \ufffd emoji"]) expect(stored).toContainEqual(expect.stringContaining(text));
  expect(await sql("SELECT sum(repaired_texts) AS n FROM baskets")).toEqual([{ n: 1 }]);
});

test("every export holds the same rows, and no CSV cell can run as a formula", async () => {
  const { cli, read, sql, cwd, simulator } = await awkwardLake();
  const truth = simulator.truth();
  for (const format of ["csv", "jsonl", "parquet", "duckdb"]) {
    expect((await cli(["export", "test", "--out", `out/it's.${format}`, "--json"])).json.rows).toBe(truth.length);
  }
  const rows = parse(read("out/it's.csv"), { bom: true, columns: true });
  expect(rows).toHaveLength(truth.length);
  const planted = rows.filter(({ headline }) => headline === "'=planted");
  expect(planted).toHaveLength(AWKWARD.length + 1);
  expect(planted.filter(({ chunk_text }) => /^\s*[=+\-@]|\0/.test(chunk_text))).toEqual([]);
  expect(rows.some(({ chunk_sentiment }) => Number(chunk_sentiment) < 0)).toBe(true);
  expect(read("out/it's.jsonl").trim().split("\n")).toHaveLength(truth.length);
  const database = join(cwd, "out/it''s.duckdb");
  expect(await sql(`ATTACH '${database}' AS copy (READ_ONLY); SELECT count(*) AS n FROM copy.chunks`)).toEqual([
    { n: truth.length },
  ]);

  const byEntity = await cli(["export", "test", "--out", "pairs.jsonl", "--by-entity", "--json"]);
  expect(byEntity.json.rows).toBe(truth.flatMap(({ companies }) => companies).length);
  expect(await cli(["export", "test", "--out", "rows.xls"])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(".parquet"),
  });
  expect(await cli(["query", "SELECT nothing FROM chunks"])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("nothing"),
  });
});

test("a data directory can have quotes, brackets and equals signs in its path", async () => {
  const { cli, runArgs, simulator } = await scene({ chunks: 200 });
  const data = ["--data", "o'brien [old]/date=1 *"];
  expect((await cli(runArgs("--in-process", ...data))).code).toBe(0);
  const { json } = await cli(["query", "SELECT count(*) AS n, min(date) AS first FROM chunks", "--json", ...data]);
  expect(json).toEqual([{ n: simulator.truth().length, first: simulator.startDate }]);
});

test("a lake of a newer format is refused", async () => {
  const { cli, data } = await scene({ chunks: 10 });
  mkdirSync(data);
  writeFileSync(join(data, "lake.json"), '{"format_version": 99, "id": "x"}');
  expect(await cli(["status"])).toMatchObject({ code: 2, stderr: expect.stringContaining("Upgrade smart-batching") });
});

test("nights leave one file a month, and a reader keeps its view while they are published", async () => {
  const { run, data, open, expectWhole } = await scene();
  const night = (day) => run({ startDate: `2024-02-0${day}`, endDate: `2024-02-0${day}` });
  const first = await night(1);
  await withTables(await open().openLake(), {}, async (engine) => {
    for (const day of [2, 3, 4]) await night(day);
    expect(await engine.rows("SELECT count(*) AS n FROM chunks")).toEqual([{ n: first.chunks_written }]);
  });
  expect(filesUnder(join(data, "chunks"))).toEqual([join(data, "chunks/test/2024-02.parquet")]);
  await expectWhole({ endDate: "2024-02-04" });
});

test("a writer killed while publishing leaves only whole files and no lock, and the same command completes it", async () => {
  const { start, cli, runArgs, data, cwd, expectWhole, simulator } = await scene({
    chunks: 20_000,
    startDate: "2024-01-01",
    endDate: "2024-06-30",
  });
  const tables = () => filesUnder(data).filter((path) => path.endsWith(".parquet"));
  const { child, ended } = start(runArgs("--in-process"));
  await until(() => {
    try {
      return filesUnder(join(data, "chunks")).length > 0;
    } catch {
      return false;
    }
  });
  child.kill("SIGKILL");
  await ended;
  await Engine.use({ scratch: new Scratch(join(cwd, "spill")) }, async (engine) => {
    for (const path of tables())
      expect((await engine.rows(`SELECT count(*) AS n FROM '${path}'`))[0].n).toBeGreaterThan(0);
  });
  const { json } = await cli(runArgs("--in-process"));
  expect((await expectWhole()).truth).toBe(json.chunks_written);
  expect(simulator.ledger().repeatedSearches).toBe(0);
  expect(filesUnder(join(data, "tmp"))).toEqual([]);
});

test("a failure between the rows and the ledger gives a clean run's rows when repeated, for no search", async () => {
  const { simulator, run, data, expectWhole, searches, sql } = await scene();
  // A link to nowhere reads as an empty ledger, and cannot be written to.
  mkdirSync(join(data, "screens/test"), { recursive: true });
  symlinkSync(join(data, "nowhere/ledger"), join(data, "screens/test/ledger"));
  expect((await run()).status).toBe("failed");
  await expectWhole();
  rmSync(join(data, "screens/test/ledger"));
  simulator.resetLedger();
  expect((await run()).status).toBe("complete");
  await expectWhole();
  expect(searches()).toBe(0);
  expect(await sql("SELECT count(*) = count(DISTINCT basket_id) AS once FROM baskets")).toEqual([{ once: true }]);
});

test("texts larger than the memory limit are deduplicated, to the same rows in any order of replies", async () => {
  const { simulator, ids, run, sql } = await scene({ companies: 1100, chunks: 100 });
  const long = (index) => `${index} ${"a long filing, ".repeat(600)}`;
  const companies = [ids.toSorted()[0], ids.toSorted().at(-1)];
  const time = (index) => new Date(Date.parse("2024-02-02") + index * 100_000).toISOString();
  simulator.add(
    Array.from({ length: 16_000 }, (_, index) => ({ timestamp: time(index), companies, text: long(index) })),
  );
  vi.stubEnv("SMART_BATCHING_MEMORY_LIMIT", "128MB");
  const method = { strategy: "classic", minPeriodDays: 0, overwriteChunksPerBasket: 1000 };
  const reports = [await run({ name: "serial", maxWorkers: 1, ...method }), await run({ name: "parallel", ...method })];
  vi.unstubAllEnvs();
  expect(reports.map(({ error, duplicates }) => [error, duplicates > 5000])).toEqual([
    [null, true],
    [null, true],
  ]);
  const digest =
    "count(*) = count(DISTINCT (doc_id, chunk_index)) AS once, bit_xor(hash(doc_id, chunk_relevance, chunk_text)) AS sum";
  const [serial, parallel] = await sql(`SELECT ${digest} FROM chunks GROUP BY screen`);
  expect([serial.once, parallel]).toEqual([true, serial]);
});
