// Lists of companies for the user's own documents.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { doubtsAbout } from "../../client/documents/companies.js";
import { resolveUniverse } from "../../client/library/index.js";
import { readCompanyList } from "../../lib/corpus/company-list.js";
import { Register } from "../../lib/corpus/register.js";
import { bddf, jsonLines } from "../support/documents.js";
import { folder, scene } from "../support/scene.js";

/** Reads lists one after another, as `ingest` does. */
function corpus() {
  const register = new Register([]);
  const path = join(folder(), "list.csv");
  return async (text, options = {}) => {
    writeFileSync(path, text);
    return { ...(await readCompanyList(path, options, register)), register };
  };
}
const spelled = ({ companies }) => companies.map(({ name = "", ticker = "" }) => `${name}|${ticker}`);

/** A service that knows one company. */
const directory = {
  resolve: async (_kind, values) =>
    new Map(
      values.filter((one) => /AAPL|US0378331005/.test(one)).map((one) => [one, { id: "D8442A", name: "Apple Inc." }]),
    ),
  suggest: async () => [],
  known: async (ids) => new Set(ids.filter((id) => id === "D8442A")),
};

test.each([
  ["Boeing\nNvidia\nAmazon\n", ["Boeing|", "Nvidia|", "Amazon|"]],
  ["Apple\n3M\nMSFT\nSAP SE\nトヨタ\n", ["Apple|", "3M|", "|MSFT", "SAP SE|", "トヨタ|"]],
  ["Apple, Inc.\nTesla, Inc.\nBoeing\n", ["Apple, Inc.|", "Tesla, Inc.|", "Boeing|"]],
  ["The Limited,LTD\nTESLA, INC\n", ["The Limited|LTD", "TESLA, INC|"]],
  ["Apple, Microsoft, Tesla\n", ["Apple|", "Microsoft|", "Tesla|"]],
  ["$AAPL\nNYSE:F\nVOD.L\n", ["|AAPL", "|F", "|VOD"]],
  ["Apple,AAPL\nIBM,IBM\nBoeing\n", ["Apple|AAPL", "IBM|IBM", "Boeing|"]],
  ["AAPL;Apple\nGE;GE\n", ["Apple|AAPL", "GE|GE"]],
  ["Companies\nBoeing\nBP\n", ["Boeing|", "BP|"]],
  ["id,name\n1,Apple\n2,Boeing\n", ["Apple|", "Boeing|"]],
  ["id,name\n1000,Apple\n2000,Boeing\n", ["Apple|", "Boeing|"]],
  ["Symbol,Security\nGOOGL,Alphabet Inc. (Class A)\nGOOG,Alphabet Inc. (Class C)\n", ["Alphabet Inc.|GOOGL"]],
  ["name,ticker\nMerck & Co,MRK\nMerck KGaA,MRK\n", ["Merck & Co|MRK", "Merck KGaA|MRK"]],
  ["name,ticker\nSanofi,SAN\nBanco Santander,SAN\n", ["Sanofi|SAN", "Banco Santander|SAN"]],
  ['["Apple", "MSFT"]', ["Apple|", "|MSFT"]],
])("%j is read without a key, and gives the same ids again", async (text, expected) => {
  const read = corpus();
  const first = await read(text);
  expect(spelled(first)).toEqual(expected);
  expect(await read(text)).toMatchObject({ ids: first.ids, companies: first.companies });
  expect((await corpus()(text)).ids).toEqual(first.ids);
});

test("an id that was made never changes", async () => {
  expect((await corpus()("Apple Inc.\nMSFT\n")).ids).toEqual(["Z1A1FV", "Z45LKB"]);
});

test.each([
  "AAPL",
  "NASDAQ:AAPL",
  "apple",
  "APPLE INC",
  "US0378331005",
  "company\nAAPL",
  "name,ticker\nApple Computer,AAPL",
  "name,ticker,aliases\nOrchard,AAPL,Apple Inc.",
  "entity_id,name\nD8442A,Apple Inc",
])("a later list %j means the same company, with a key too, and takes nothing from it", async (later) => {
  for (const options of [{}, { directory, exchange: "US" }]) {
    const read = corpus();
    const { ids } = await read("name,ticker,isin,aliases\nApple Inc.,AAPL,US0378331005,Cupertino\n");
    expect(await read(later, options)).toMatchObject({
      ids,
      companies: [{ name: "Apple Inc.", ticker: "AAPL", aliases: expect.arrayContaining(["Cupertino"]) }],
    });
  }
});

test("with a key, a new company gets the service's id, and a name is joined to its ticker", async () => {
  const withKey = { directory, exchange: "US" };
  const fresh = await corpus()("name,ticker\nApple,AAPL\nOrvane,ORVN\n", withKey);
  expect(fresh.ids).toEqual(["D8442A", expect.stringMatching(/^Z/)]);

  const read = corpus();
  const { ids } = await read("Apple\n");
  expect((await read("AAPL\n", withKey)).ids).toEqual(ids);
  expect((await read("D8442A\n")).ids).toEqual(ids);
});

test("a name and a ticker that came apart are joined by a list that has both", async () => {
  const read = corpus();
  const [name, ticker] = [await read("Apple\n"), await read("AAPL\n")];
  expect(doubtsAbout(ticker).join()).toContain("only a ticker");
  const both = await read("Apple,AAPL\n");
  expect(both.notes.join()).toContain(`${ticker.ids[0]} is now Apple`);
  expect(spelled(both)).toEqual(["Apple|AAPL", "|"]);
  for (const later of ["AAPL\n", `${ticker.ids[0]}\n`]) expect((await read(later)).ids).toEqual(name.ids);
});

test("a ticker keeps its id when it gets a name", async () => {
  const read = corpus();
  const { ids } = await read("AAPL\n");
  expect(await read("Apple,AAPL\n")).toMatchObject({ ids, companies: [{ name: "Apple" }] });
});

test("a row that fits two companies is skipped with both, and a shared ticker is told", async () => {
  const read = corpus();
  expect(doubtsAbout(await read("Merck & Co,MRK\nMerck KGaA,MRK\n")).join()).toContain("name or ticker of another");
  const { ids, skipped } = await read("Merck\nBoeing\n");
  expect(ids).toHaveLength(1);
  expect(skipped).toMatchObject([{ row: 1, reason: expect.stringMatching(/Merck & Co.* or Merck KGaA/) }]);
});

test("a row with the id and a name replaces its company, and one without a name only adds", async () => {
  const read = corpus();
  await read("id,name,aliases\nOWN001,Appel,Pear\n");
  await read("id,name\nOWN001,Apple\n");
  expect((await read("id,ticker\nOWN001,AAPL\n")).companies).toEqual([{ id: "OWN001", name: "Apple", ticker: "AAPL" }]);
});

test("no two of many companies get one id", async () => {
  const names = Array.from({ length: 12_000 }, (_, number) => `Works ${number}`);
  expect((await readCompanyList(names, {}, new Register([]))).ids).toHaveLength(names.length);
});

test("a table whose columns cannot be told apart says what to call them", async () => {
  await expect(corpus()("Apple,Phones,Big\nBoeing,Planes,Big\n")).rejects.toThrow("call a column name or ticker");
});

const STORIES = jsonLines([bddf("1", "A strike hit Orvane Steel."), bddf("2", "A strike hit Boeing.")]);
const SCREEN = { name: "own", local: true, text: "strike", startDate: "2024-01-01", endDate: "2024-06-30" };

test("names and tickers go from ingest to search and a screen, and a later key changes nothing", async () => {
  const { cli, write, sql, simulator, data } = await scene({ chunks: 10 });
  const noKey = { BIGDATA_API_KEY: "" };
  const list = write("list.txt", "Orvane Steel,ORVN\nOrvane Steel Class B,ORVB\nBoeing,BA\n");
  expect((await cli(["ingest", write("a.jsonl", STORIES), "--companies", list, "--in-process"], noKey)).code).toBe(0);
  expect((await cli(["search", "strike", "--company", "ORVB", "--json"], noKey)).json).toMatchObject([{ doc_id: "1" }]);

  const screen = write("own.json", JSON.stringify({ ...SCREEN, universe: write("later.txt", "NYSE:BA\nTSLA\n") }));
  const { code, stderr } = await cli(["run", screen, "--chunk-percentage", 1, "--in-process"]);
  expect([code, stderr]).toEqual([0, expect.stringContaining("such as TSLA, will have no rows")]);
  const ids = await resolveUniverse(["Boeing"], { local: true, data });
  expect(await sql("SELECT doc_id, entity_ids FROM chunks")).toEqual([{ doc_id: "2", entity_ids: ids }]);
  expect(simulator.ledger().requests).toBe(0);
});

test("ids of the user's own work beside a key, which is not asked about them", async () => {
  const { cli, write, simulator } = await scene({ chunks: 10 });
  const list = write("list.csv", "id,name,ticker\nABC001,Orvane Steel,ORVN\nABC002,Boeing,BA\n");
  expect((await cli(["ingest", write("a.jsonl", STORIES), "--companies", list, "--in-process"])).code).toBe(0);
  expect((await cli(["search", "Boeing", "--json"])).json).toMatchObject([{ entity_ids: ["ABC002"] }]);
  expect(simulator.ledger().requests).toBe(0);
});
