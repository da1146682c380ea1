import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { strToU8, zipSync } from "fflate";
import { expect, test } from "vitest";
import { COMPANIES } from "../support/documents.js";
import { inlineXbrl, SUBMISSION } from "../support/filings.js";
import { scene } from "../support/scene.js";

const YEAR = ["--start-date", "2023-01-01", "--end-date", "2023-12-31"];

async function desk(files) {
  const given = await scene({ chunks: 10 });
  const cli = (...args) => given.cli([...args, "--json"], { BIGDATA_API_KEY: "" });
  mkdirSync(join(given.cwd, "docs"));
  for (const [name, content] of Object.entries(files)) given.write(`docs/${name}`, content);
  given.write("companies.csv", COMPANIES);
  const ingest = (...args) => cli("ingest", ...args, "--companies", "companies.csv", "--in-process");
  const screen = async (name, ...flags) => {
    const question = ["--universe", "companies.csv", "--text", "tariffs", "--chunk-percentage", 1, ...YEAR, ...flags];
    const { json } = await cli("run", "--local", "--name", name, ...question, "--in-process");
    expect(json.status).toBe("complete");
    const rows = await given.sql(`SELECT headline, entity_ids FROM chunks WHERE screen = '${name}' ORDER BY ALL`);
    return rows.map(({ headline, entity_ids }) => `${headline}: ${entity_ids}`);
  };
  return { ...given, cli, ingest, screen };
}

test("a filing that says we belongs to its filer, and a screen chooses by type and fiscal period", async () => {
  const { ingest, screen } = await desk({
    "k.htm": inlineXbrl(),
    "q.htm": inlineXbrl({ form: "10-Q", period: "Q3", end: "March 31, 2023", signed: "May 2, 2023" }),
    "8k.txt": SUBMISSION,
    "note 2023-03-01.md": "# Note\nTariffs would hurt Target Corp.",
  });
  expect((await ingest("docs")).json).toMatchObject({ added: 5, undated: 0, warnings: [] });
  const [annual, quarterly] = ["10-K FY2023", "10-Q Q3 2023"].map((form) => `Orvane Steel Inc. ${form}: AAAAA2`);
  const exhibit = "ORVANE STEEL INC 8-K EX-99.1: AAAAA2";
  expect(await screen("all")).toEqual(["Note: AAAAA1", exhibit, annual, quarterly]);
  expect(await screen("filed", "--match", "filer")).toEqual([exhibit, annual, quarterly]);
  expect(await screen("annual", "--document-type", "FILING:SEC_10_K")).toEqual([annual]);
  expect(await screen("third", "--fiscal-period", "2023Q3")).toEqual([quarterly]);
});

test("a date and a filer can be given afterwards, and stay", async () => {
  const { ingest, screen } = await desk({ "call.md": "# Call\nWe expect tariffs." });
  const first = await ingest("docs");
  expect([first.json.undated, first.stderr]).toEqual([1, expect.stringContaining("--date")]);
  expect(await ingest("docs", "--filer", "Nobody")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('"Nobody"'),
  });
  expect((await ingest("docs", "--date", "2023-04-05", "--filer", "tgt")).json).toMatchObject({ added: 0, undated: 0 });
  expect((await ingest("docs")).json).toMatchObject({ added: 0, unchanged: 1, undated: 0 });
  expect(await screen("own")).toEqual(["Call: AAAAA1"]);
});

test("a changed file replaces its document, forget and --prune remove others, and a screen follows", async () => {
  const note = (title) => `---\ndate: 2023-02-01\n---\n# ${title}\nTariffs hit Orvane Steel.`;
  const names = ["edited", "forgotten", "deleted", "spoilt"];
  const { cli, cwd, ingest, screen, write } = await desk(
    Object.fromEntries(names.map((name) => [`${name}.md`, note(name)])),
  );
  const titles = async () => (await screen("own")).map((row) => row.split(":")[0]);
  await ingest("docs");
  expect(await titles()).toEqual(names.toSorted());

  write("docs/edited.md", note("second draft"));
  write("docs/spoilt.md", "");
  rmSync(join(cwd, "docs/deleted.md"));
  expect(await ingest("docs", "--prune")).toMatchObject({ code: 3, json: { added: 1, removed: 2 } });
  expect(await cli("forget", "docs/forgotten.md", "docs/absent.md")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("absent.md"),
  });
  expect((await cli("forget", "docs/forgotten.md")).json.removed).toBe(1);
  expect(await titles()).toEqual(["second draft", "spoilt"]);
  expect((await cli("search", "forgotten")).json).toEqual([]);

  expect((await ingest("docs/forgotten.md")).json.added).toBe(1);
  expect(await titles()).toEqual(["forgotten", "second draft", "spoilt"]);
});

test("a member that did not change outlives a change of its archive, and the removal of another that holds it", async () => {
  const archive = (...words) => zipSync(Object.fromEntries(words.map((word) => [`${word}.txt`, strToU8(word)])));
  const { cli, ingest, write } = await desk({ "a.zip": archive("walrus", "otter"), "b.zip": archive("walrus") });
  const found = async () => (await cli("search", "walrus otter seal")).json.map((hit) => hit.chunk_text).sort();
  await ingest("docs");
  write("docs/a.zip", archive("walrus", "seal"));
  expect((await ingest("docs/a.zip")).json).toMatchObject({ added: 1, unchanged: 1, removed: 1 });
  expect(await found()).toEqual(["seal", "walrus"]);
  await cli("forget", "docs/a.zip");
  await ingest("docs/b.zip");
  expect(await found()).toEqual(["walrus"]);
});

test("a guessed encoding is a warning", async () => {
  const { ingest } = await desk({
    "2023-01-05.txt": Buffer.from(
      "A long strike has closed the port of \xc9\xcf\xba\xa3 since Monday, says the union.",
      "latin1",
    ),
  });
  expect((await ingest("docs")).json.warnings).toEqual([expect.stringContaining("encoding was guessed")]);
});
