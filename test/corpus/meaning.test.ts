import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { openEmbedder } from "../../lib/corpus/meaning/embedder.js";
import { startEmbeddings } from "../../simulator/model/embeddings.js";
import { bddf, COMPANIES, jsonLines } from "../support/documents.js";
import { folder, scene, until } from "../support/scene.js";
import { testWith } from "../support/tools.js";

/** Nothing listens there, so the model can come only from its package. */
const NO_HUB = { HF_ENDPOINT: "http://127.0.0.1:9", BIGDATA_API_KEY: "" };
const testWithMaven = testWith("mvn");
const SCREEN = [
  "--universe",
  "companies.csv",
  "--chunk-percentage",
  1,
  "--start-date",
  "2024-01-01",
  "--end-date",
  "2024-06-30",
];
const numbered = (count) => Array.from({ length: count }, (_, n) => bddf(`n${n}`, `Target opened shop number ${n}.`));

async function desk(stories, env = {}) {
  const given = await scene({ chunks: 10 });
  given.write("companies.csv", COMPANIES);
  given.write("a.jsonl", jsonLines(stories));
  const start = (...args) => given.start([...args, "--json"], { ...NO_HUB, ...env });
  const cli = (...args) => given.cli([...args, "--json"], { ...NO_HUB, ...env });
  const ingest = (...more) => cli("ingest", "a.jsonl", "--companies", "companies.csv", "--in-process", ...more);
  const found = async (...args) => (await cli("search", ...args)).json.map(({ doc_id }) => doc_id);
  return { ...given, start, cli, ingest, found };
}

async function server() {
  const started = await startEmbeddings(64);
  onTestFinished(started.close);
  return started;
}

testWithMaven(
  "the local model finds a passage that shares no word, in a search and in a screen",
  { timeout: 600_000 },
  async () => {
    const { cli, ingest, found, sql, write } = await desk([
      bddf("walkout", "Employees of Orvane Steel walked off the job in a dispute over wages."),
      bddf("dividend", "Target raised its quarterly dividend."),
      bddf("oil", "Target made an oil strike in Texas.", { date: "2024-04-02" }),
    ]);
    const screen = (threshold) =>
      cli(
        "run",
        "--local",
        "--name",
        "own",
        "--text",
        "workers on strike",
        "--min-similarity",
        threshold,
        ...SCREEN,
        "--in-process",
      );
    await ingest();
    expect(await cli("search", "strike", "--mode", "meaning")).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("--embed"),
    });
    expect((await cli("ingest", "a.jsonl", "--embed")).json).toMatchObject({
      status: "complete",
      files: 1,
      embedded: 3,
    });
    expect(await found("workers on strike", "--mode", "words")).toEqual(["oil"]);
    expect((await found("workers on strike", "--mode", "meaning"))[0]).toBe("walkout");
    expect(await found("workers on strike", "--end-date", "2024-03-31")).toEqual(["walkout", "dividend"]);

    const [best, second] = (await cli("search", "workers on strike", "--mode", "meaning")).json;
    const between = (best.score + second.score) / 2;
    expect((await screen(between)).json).toMatchObject({ status: "complete", chunks_written: 1 });
    expect(await sql("SELECT doc_id, entity_ids FROM chunks")).toEqual([{ doc_id: "walkout", entity_ids: ["AAAAA2"] }]);

    write("a.jsonl", jsonLines([bddf("later", "The union at Target called its workers out on strike.")]));
    await ingest();
    expect(await screen(between)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("1 of your chunks have no vector"),
    });
    expect((await ingest("--embed")).json.embedded).toBe(1);
    await screen(between);
    expect(await sql("SELECT doc_id FROM chunks ORDER BY 1")).toEqual([{ doc_id: "later" }, { doc_id: "walkout" }]);
  },
);

test("a server embeds each chunk once, through a budget, refusals and a kill", async () => {
  const { env, settings, ledger } = await server();
  const { start, ingest } = await desk(numbered(900), env);
  const model = ["--embed-model", "small", "--embed-price", 100];
  const stopped = await ingest(...model, "--max-usd", 0.3);
  expect(stopped).toMatchObject({
    code: 3,
    json: { failed: [{ reason: expect.stringContaining("--max-usd is reached") }] },
  });
  expect(stopped.json.cost_usd).toBeCloseTo(ledger.tokens / 10_000, 6);
  expect([stopped.json.cost_usd <= 0.3, stopped.json.embedded]).toEqual([true, ledger.texts.length]);

  // The kill comes in the second round, of which nothing has been answered.
  let seen = 0;
  settings.statusFor = () => (++seen > 8 ? 503 : undefined);
  const doomed = start("ingest", "a.jsonl", "--embed", "--in-process");
  await until(() => seen > 8, 120_000);
  doomed.child.kill("SIGKILL");
  await doomed.ended;
  settings.statusFor = (request) => (request % 7 === 0 ? 500 : undefined);
  expect((await ingest("--embed")).json.status).toBe("complete");
  expect([ledger.texts.length, new Set(ledger.texts).size]).toEqual([900, 900]);
});

test("two models' vectors never mix, and a removed text loses its own", async () => {
  const { env, settings, ledger } = await server();
  const { cli, ingest, found } = await desk([bddf("a", "Ports closed."), bddf("b", "Mills opened.")], env);
  await ingest("--embed-model", "small");
  settings.dimensions = 96;
  expect(await cli("search", "ports")).toMatchObject({ code: 2, stderr: expect.stringContaining("another model") });
  expect((await ingest("--embed-model", "large")).json.embedded).toBe(2);
  expect(await found("mills", "--mode", "meaning")).toEqual(["b", "a"]);

  settings.dimensions = 64;
  await cli("forget", "a");
  ledger.texts.length = 0;
  await ingest("--embed-model", "small");
  expect(ledger.texts).toEqual(["Story a\nPorts closed."]);
});

test("nothing is fetched without --embed, and without a network the error names setup", async () => {
  const cache = folder();
  const { ingest, found } = await desk(numbered(1), { XDG_CACHE_HOME: cache, PATH: folder() });
  await ingest();
  expect([await found("shop"), existsSync(join(cache, "smart-batching/minilm-l6-v2"))]).toEqual([["n0"], false]);
  expect(await ingest("--embed")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("smart-batching setup embeddings"),
  });
});

test("a screen of the API refuses --min-similarity", async () => {
  const { cli, runArgs } = await scene({ chunks: 10 });
  const refused = await cli([...runArgs(), "--min-similarity", 0.4, "--in-process"]);
  expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining("Add --local") });
});

testWithMaven("the local model lets timers run between two batches", { timeout: 600_000 }, async () => {
  const { embed } = await openEmbedder("minilm", { env: { ...process.env, ...NO_HUB } });
  let turns = 0;
  const timer = setInterval(() => turns++, 0);
  const requests = Array.from({ length: 10 }, () => embed(["A long passage. ".repeat(60)]));
  await Promise.all(requests).finally(() => clearInterval(timer));
  expect(turns).toBeGreaterThanOrEqual(5);
});
