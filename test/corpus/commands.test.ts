import { mkdirSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { expect, test } from "vitest";
import { convertToRows, executeSearch, planSearch } from "../../client/library/index.js";
import { bddf, COMPANIES, jsonLines } from "../support/documents.js";
import { scene, until } from "../support/scene.js";

const NO_KEY = { BIGDATA_API_KEY: "" };
const STORIES = [
  bddf("1", "Orvane Steel said that strikes had closed two ports.", { title: "Port strike" }),
  bddf("2", "A strike hit Target and Orvane, in a long dispute over pay, hours and the pension fund.", {
    date: "2024-04-02",
  }),
  bddf("3", "Target raised the dividend."),
];
const LOCAL = [
  "run",
  "--local",
  "--name",
  "own",
  "--universe",
  "companies.csv",
  "--text",
  "the striking",
  "--chunk-percentage",
  1,
  "--json",
];
const YEAR = ["--start-date", "2024-01-01", "--end-date", "2024-06-30"];

async function withStories(stories = STORIES) {
  const given = await scene({ chunks: 10 });
  const cli = (...args) => given.cli(args, NO_KEY);
  const ingest = (name, list, ...more) =>
    cli("ingest", given.write(name, jsonLines(list)), "--json", "--in-process", ...more);
  await ingest("first.jsonl", stories, "--companies", given.write("companies.csv", COMPANIES));
  return { ...given, cli, ingest };
}

test("ingest loads what it can through Temporal, lists the rest, and changes nothing the second time", async () => {
  const { cli, write, cwd } = await scene({ chunks: 10, sharedTemporal: true });
  mkdirSync(join(cwd, "docs [new]"));
  for (const [name, content] of Object.entries({
    "a.md": "# Ports",
    "copy.md": "# Ports",
    "b.jsonl": jsonLines(STORIES),
    "c.xyz": "?",
  }))
    write(`docs [new]/${name}`, content);
  const failed = [{ path: join(cwd, "docs [new]/c.xyz"), reason: expect.stringContaining("format is not known") }];
  expect(await cli(["ingest", "docs [new]", "--json"], NO_KEY)).toMatchObject({
    code: 3,
    json: { added: 4, unchanged: 1, failed },
  });
  expect(await cli(["ingest", "**/*.{md,jsonl}", "--json"], NO_KEY)).toMatchObject({
    code: 0,
    json: { added: 0, unchanged: 3 },
  });
  expect(await cli(["ingest", "absent"])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("No file matches absent"),
  });
});

test("search stems, ranks, filters and highlights, and sees only a chain's newest revision", async () => {
  const { cli, ingest } = await withStories();
  const found = async (...args) => (await cli("search", ...args, "--json")).json.map(({ doc_id }) => doc_id);
  expect(await found("striking")).toEqual(["1", "2"]);
  expect([
    await found("strike", "--company", "tgt"),
    await found("strike", "--end-date", "2024-03-01"),
    await found("the"),
  ]).toEqual([["2"], ["1"], []]);
  expect((await cli("search", "port")).stdout).toContain("closed two **ports**.");

  const revision = (id, sequence) => bddf(id, "The strike is over.", { chain: "1", sequence });
  expect((await ingest("more.jsonl", [revision("1c", "10"), revision("1b", "9")])).json).toMatchObject({
    added: 1,
    unchanged: 1,
  });
  expect((await ingest("old.jsonl", [revision("1d", "2")])).json.added).toBe(0);
  expect(await found("strike ports")).toEqual(["1c", "2"]);
});

test("a local screen follows the corpus, costs nothing, and never mixes with the API's", async () => {
  const { cli, ingest, sql, write, simulator } = await withStories();
  const rows = () => sql("SELECT doc_id, entity_ids, chunk_sentiment FROM chunks ORDER BY doc_id");
  const row = (doc_id, ...numbers) => ({ doc_id, entity_ids: numbers.map((n) => `AAAAA${n}`), chunk_sentiment: null });
  expect((await cli(...LOCAL, ...YEAR)).json).toMatchObject({ status: "complete", units: 0 });
  expect(await rows()).toEqual([row("1", 2), row("2", 1, 2)]);

  await ingest("more.jsonl", [
    bddf("1", "Target ended the strike.", { sequence: "2" }),
    bddf("4", "Orvane Steel Logistics may strike."),
  ]);
  await cli("run", "--name", "own", "--start-date", "2024-07-01", "--end-date", "2024-07-01", "--in-process");
  expect(await rows()).toEqual([row("1", 1), row("2", 1, 2), row("4", 3)]);

  await ingest(
    "none.jsonl",
    STORIES.slice(2),
    "--companies",
    write("changed.csv", "id,name\nAAAAA2,Orvane Steel Inc.\n"),
  );
  await cli(...LOCAL, ...YEAR, "--in-process");
  expect(await rows()).toEqual([row("1", 1), row("2", 1), row("4", 3)]);
  expect(await cli(...LOCAL.filter((arg) => arg !== "--local"), ...YEAR)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("never mix"),
  });
  expect(simulator.ledger().requests).toBe(0);
});

test("a worker without a key serves a local screen's schedule", async () => {
  const yesterday = new Date(Date.now() - 86_400_000).toISOString().slice(0, 10);
  const { cli, ingest, start, sql } = await withStories();
  await cli(...LOCAL, "--start-date", yesterday, "--end-date", yesterday, "--in-process");
  await ingest("new.jsonl", [bddf("5", "Target averted a strike.", { date: yesterday })]);
  await cli("schedule", "create", "own", "--cron", "0 0 1 1 *");
  start(["worker"], NO_KEY);
  await cli("schedule", "trigger", "own");
  await until(async () => (await sql("FROM runs WHERE kind = 'nightly'")).length > 0);
  expect(await sql("SELECT doc_id FROM chunks")).toEqual([{ doc_id: "5" }]);
});

test("serve answers the API's calls, so a client plans and fetches a busy corpus whole", async () => {
  const many = Array.from({ length: 2500 }, (_, n) =>
    bddf(`n${n}`, `${n % 5 ? "Target" : "Orvane"} faces a strike.`, { date: `2024-03-1${n % 9}` }),
  );
  const { start, cwd, cli } = await withStories(many);
  const server = start(["serve", "--port", 0, "--json", "--token", "a-long-token"]);
  const { url } = JSON.parse(await until(() => server.output.stdout));
  const service = { apiBaseUrl: url, apiKey: "a-long-token" };
  const plan = await planSearch({
    universe: join(cwd, "companies.csv"),
    startDate: "2024-03-01",
    endDate: "2024-03-31",
    text: "strikes",
    ...service,
  });
  const rows = convertToRows(await executeSearch(plan, { chunkPercentage: 1, ...service }));
  expect(rows.map(({ doc_id }) => doc_id).sort()).toEqual(many.map(({ document }) => document.id).sort());

  const status = (headers, body = '{"query":{}}') =>
    new Promise((resolve) =>
      request(`${url}/v1/search`, { method: "POST", headers, agent: false }, (reply) =>
        resolve(reply.resume().statusCode),
      ).end(body),
    );
  const token = { authorization: "Bearer a-long-token" };
  const asked = [
    status(token),
    status({}),
    status({ ...token, host: "rebound.example" }),
    status({ ...token, origin: "http://other.example" }),
    status(token, '{"query":{"filters":{"keyword":{}}}}'),
  ];
  expect(await Promise.all(asked)).toEqual([200, 401, 403, 403, 400]);
  expect(await cli("serve", "--host", "0.0.0.0")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("needs a token"),
  });
});

test("bddf validate names errors by their path, and accepts what bddf convert writes", async () => {
  const { cli, write } = await scene({ chunks: 10 });
  const bad = bddf("1", "Text.", { sequence: "first" });
  Object.assign(bad.document, { metadata: { language: "english" }, source: { id: "x" } });
  const { code, json } = await cli(["bddf", "validate", write("bad.json", JSON.stringify(bad, null, 2)), "--json"]);
  expect([code, json.errors.map(({ path }) => path)]).toEqual([
    2,
    ["$.document.revision.sequence_id", "$.document.source.name", "$.document.metadata.language"],
  ]);
  await cli(["bddf", "convert", write("note.md", "# Note\n\n1. one\n2. two"), "--out", "note.json"]);
  expect(await cli(["bddf", "validate", "note.json"])).toMatchObject({ code: 0, stdout: "1 document, all valid\n" });
});

test("upload sends each file once, through a crash, a refusal and a copy", async () => {
  const { simulator, write, start, cli } = await scene({ chunks: 10 });
  const documents = [];
  let [ready, refusals] = [false, 1];
  simulator.set({
    intercept({ path, body, headers }) {
      const answer = (body) => ({ status: 200, body });
      const id = Number(path.split("/").at(-1));
      if (path.startsWith("/put/")) return answer(documents[id].sent.push([body, headers["x-api-key"]]));
      if (!path.startsWith("/contents/")) return undefined;
      if (!Number.isNaN(id))
        return answer({ status: documents[id].sent.length === 0 ? "pending" : ready ? "completed" : "processing" });
      if (refusals-- > 0) return { status: 429, body: {} };
      return answer({
        id: String(documents.push({ name: body.file_name, sent: [] }) - 1),
        url: `${simulator.url}/put/${documents.length - 1}`,
      });
    },
  });
  const args = ["upload", write("a.txt", "first"), write("b.txt", "second"), "--json"];
  const { child, ended } = start([...args, "--in-process"]);
  await until(() => documents.filter(({ sent }) => sent.length > 0).length === 2);
  child.kill("SIGKILL");
  await ended;
  ready = true;
  expect((await cli(args)).json).toMatchObject({ status: "complete", added: 2 });
  expect((await cli(["upload", write("copy.txt", "first"), "--json", "--in-process"])).json).toMatchObject({
    added: 0,
    unchanged: 1,
  });
  expect(Object.fromEntries(documents.map(({ name, sent }) => [name, sent]))).toEqual({
    "a.txt": [["first", undefined]],
    "b.txt": [["second", undefined]],
  });
});
