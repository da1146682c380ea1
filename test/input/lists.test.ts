import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { codesIn, isCode } from "../../lib/input/companies/identifiers.js";
import { readUniverse } from "../../lib/input/companies/universe.js";
import { Engine, literal } from "../../lib/lake/sql/engine.js";
import { Scratch } from "../../lib/storage/scratch.js";
import { folder, scene } from "../support/scene.js";

const [A, B, OTHER] = ["A0A0A0", "B1B1B1", "C2C2C2"];
const KNOWN = {
  [A]: ["US0378331005", "037833100", "2046251", "XNAS:ALP", "XNYS:SUM", "XHKG:0700", "XNYS:TWO"],
  [B]: ["US5949181045", "594918104", "2588173", "XNYS:BET.B", "XLON:BET", "XHKG:9988", "XTSE:REI.UN", "XNAS:TWO"],
  [OTHER]: ["XNYS:BET", "XNYS:REI", "XNYS:USD", "XNYS:CASH", "XLON:ALP"],
};
const ownerOf = (value) => Object.keys(KNOWN).find((id) => KNOWN[id].includes(value));
const directory = {
  resolve: async (_kind, values) => new Map(values.filter(ownerOf).map((value) => [value, { id: ownerOf(value) }])),
  suggest: async () => [],
  known: async (ids) => new Set(ids.filter((id) => id in KNOWN)),
};

function read(content, options = {}) {
  const path = join(folder(), "list");
  writeFileSync(path, content);
  return readUniverse(path, { directory, ...options });
}

test.each([
  ["another code of six characters", "WKN,ISIN\nA1B2C3,US0378331005\n870747,US5949181045\n"],
  ["row keys named id", "id,isin\n14593,US0378331005\n10107,US5949181045\n"],
  ["a FIGI beside the ISIN", "a,b\nBBG000B9XRY4,US0378331005\nBBG000BPH459,US5949181045\n"],
  ["CUSIPs without their check digit", "cusip\n03783310\n59491810\n"],
  ["CUSIPs without their zeros", "cusip\n37833100\n594918104\n"],
  ["CUSIPs under another heading", "Fund Ticker,Security Identifier\nQ,037833100\nQ,594918104\n"],
  ["SEDOLs", ",SEDOL,HOLDINGS\n,2046251,Alpha\n,2588173,Beta\n"],
  ["exchanges by name", "Ticker,Exchange\nALP,NASDAQ\nBET,London Stock Exchange\n"],
  ["exchanges by letter", "ACT Symbol|Exchange\nALP|Q\nBET.B|N\n"],
  ["Bloomberg's suffixes", "ALP UW Equity\nBET/B US Equity\n"],
  ["Reuters' suffixes", "RIC\nALP.OQ\nBETb.N\n"],
  ["exchanges before tickers", "NASDAQ:ALP,LSE:BET\n"],
  ["a number without its zero", "ticker\n700 HK\nBET LN\n"],
  [
    "a class that only the name shows",
    "Ticker,Name,Exchange\nALP,A,Nasdaq\nBETB,BETA CLASS B,New York Stock Exchange Inc.\n",
  ],
  ["a unit that looks like a suffix", "Ticker,Exchange\nALP,Nasdaq\nREI UN,Toronto Stock Exchange\n"],
  ["bare tickers and a country", "Symbol,Security\nALP,Alpha\nBET-B,Beta\n", { exchange: "US" }],
  ["numbers as tickers", "Code,Name\n700,Alpha\n9988,Beta\n", { exchange: "HK" }],
  ["only numbers, and an exchange", "0700\n9988\n", { exchange: "HK" }],
  ["tickers in a chosen column", "Kürzel,Firma\nALP,Alpha\nBET.B,Beta\n", { idColumn: "Kürzel", exchange: "US" }],
  ["the ticker SUM", "Symbol,Name\nSUM,Alpha\nBET.B,Beta\n", { exchange: "US" }],
  ["a suffix, which beats the option", "ALP\nBET.L\n", { exchange: "XNAS" }],
  ["headings that look like tickers", `ROW NO,ENTITY ID\n1,${A}\n2,${B}\n`, { directory: undefined }],
  ["ids beside tickers, offline", `id,ticker\n${A},ALP US\n${B},BET LN\n`, { directory: undefined }],
  ["a packed file", gzipSync(`${A}\n${B}\n`)],
])("finds the companies in a list with %s", async (_name, content, options = {}) => {
  const { ids, skipped } = await read(content, options);
  expect([ids, skipped]).toEqual([[A, B], []]);
});

test("a first id without a digit is no title", async () => {
  expect((await read(`FACADE\n${A}\n`)).ids).toEqual(["FACADE", A]);
});

test("a Parquet file is a list", async () => {
  const path = join(folder(), "list.parquet");
  await Engine.use({ scratch: new Scratch(folder()) }, (engine) =>
    engine.run(`COPY (SELECT unnest(['${A}', '013528']) AS entity_id) TO ${literal(path)}`),
  );
  expect((await readUniverse(path)).ids).toEqual([A, "013528"]);
});

test("what a fund holds besides companies is listed as skipped, even where a company has its ticker", async () => {
  const rows = [
    "A Fund",
    "Ticker,Name,Asset Class,Weight",
    "ALP,Alpha,Equity,90",
    "USD,US Dollar,,5",
    "ESH4,Index Future,Futures,1",
    "Reserves,as of 01/31/2024",
    "Ticker,Name,Weight",
    "CASH,Liquidity Fund,Money Market,4",
    "Total,,,100",
    "Holdings are subject to change.",
  ];
  const { ids, skipped } = await read(rows.join("\n"), { exchange: "US" });
  expect(ids).toEqual([A]);
  expect(skipped.map(({ reason }) => reason)).toEqual([
    "it is cash or a derivative",
    "it is no company, but Futures",
    "it is text, not a company",
    "it repeats the header",
    "it is no company, but Money Market",
    "it is a total",
    "it is text, not a company",
  ]);
});

test("a ticker that two companies answer to gives neither", async () => {
  expect(await read("ticker\nALP\nTWO\n", { exchange: "US" })).toMatchObject({
    ids: [A],
    skipped: [{ row: 3, reason: expect.stringMatching(/more than one company.*XNYS:TWO.*XNAS:TWO/) }],
  });
});

test.each([
  ["Symbol\nALP\nBET\n", {}, /--exchange US/],
  ["Symbol\nALP\n", { exchange: "Atlantis" }, /--exchange Atlantis is not known/],
  ["Symbol,Exchange\nALP,Atlantis\n", { exchange: "US" }, /"Atlantis" is not known: write its MIC/],
  ["WKN,ISIN\nA1B2C3,US0378331005\n", { directory: undefined }, /WKN.*BIGDATA_API_KEY.*--id-column/],
])("a list that cannot be settled names the option: %#", async (content, options, message) => {
  await expect(read(content, options)).rejects.toThrow(message);
});

test("a CUSIP has one check digit, and is found again without it or without its zeros", () => {
  fc.assert(
    fc.property(fc.stringMatching(/^0{2}[1-9]\d{5}$|^\d{5}[A-Z]\d\d$/), (body) => {
      const codes = [..."0123456789"].map((digit) => body + digit).filter((code) => isCode("cusip", code));
      expect(codes).toHaveLength(1);
      expect(codesIn("cusip", body)).toContain(codes[0]);
      if (/^\d+$/.test(body)) expect(codesIn("cusip", String(Number(codes[0])))).toContain(codes[0]);
    }),
    { seed: 1, numRuns: 200 },
  );
});

test("a run stops before it searches if the service knows none of the ids", async () => {
  const { run, simulator } = await scene({ chunks: 10 });
  await expect(run({ universe: ["A1B2C3", "870747"] })).rejects.toThrow(/knows none/);
  expect(simulator.ledger().units).toBe(0);
});
