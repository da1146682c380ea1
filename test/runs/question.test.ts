// The filters and the ranking that make up a screen's question.
import { join } from "node:path";
import { expect, test } from "vitest";
import { planRun } from "../../client/runs/plans.js";
import { queryKey } from "../../lib/bigdata/batches.js";
import { buildComentionPayload, buildSearchQuery, buildVolumePayload } from "../../lib/bigdata/payloads.js";
import { COMPANIES } from "../support/documents.js";
import { scene, TEXT } from "../support/scene.js";

const LARGE = { companies: 700, chunks: 7000 };
const body = { search_in: "BODY" };

test.each([
  [
    { documentType: "news,filing:10-K,10-Q" },
    {
      document_type: {
        mode: "INCLUDE",
        values: [{ type: "NEWS" }, { type: "FILING", subtypes: ["SEC_10_K", "SEC_10_Q"] }],
      },
    },
  ],
  [{ excludeDocumentType: "NEWS" }, { document_type: { mode: "EXCLUDE", values: [{ type: "NEWS" }] } }],
  [{ fiscalPeriod: ["Q4 2023", 2021] }, { reporting_periods: [{ fiscal_year: 2023, fiscal_quarter: 4 }] }],
  [
    { keyword: ["tariffs", "Credit analysts"], excludeKeyword: "exemption" },
    { keyword: { any_of: ["tariffs", "Credit analysts"], none_of: ["exemption"], ...body } },
  ],
  [{ topic: ["tariffs", "earnings"] }, { topic: { any_of: ["tariffs", "earnings"], ...body } }],
  [{ match: "filer" }, { match: "filer" }],
  [{ match: "filer", batch: true }, { match: "filer" }],
  [{ match: "headline" }, { match: "headline" }],
  [{ match: "all" }, { match: "all" }],
  [{ minRelevance: 0.45 }, { minRelevance: 0.45, text: TEXT }],
  [{ minRelevance: 0.7 }, { minRelevance: 0.7, text: TEXT }],
])("a screen with %j is whole and attributed, also after a refresh", async (options, truth) => {
  const { simulator, run, expectWhole } = await scene({ ...LARGE, chunks: 4000, withholdLate: true });
  expect(await run(options)).toMatchObject({ status: "complete", gaps: [], warnings: [] });
  await expectWhole(truth);
  simulator.set({ withholdLate: false });
  await run({ ...options, refresh: true });
  expect(simulator.ledger().billedChunks / (await expectWhole(truth)).truth).toBeLessThan(1.08);
});

test("a co-mentioned entity takes one of a request's places, and no request is refused", async () => {
  const { simulator, ids, run, sql } = await scene(LARGE);
  await run({ universe: ids.slice(1), withEntity: ids[0].toLowerCase() });
  const shared = simulator.truth().filter(({ companies }) => companies.includes(ids[0]) && companies.length > 1);
  expect(await sql("SELECT count(*) AS n FROM chunks")).toEqual([{ n: shared.length }]);
  expect(Object.keys(simulator.ledger().byStatus)).toEqual(["200"]);
});

test("filers are split where the service takes fewer, and added ones join no row that only mentions them", async () => {
  const { ids, run, expectWhole } = await scene({ ...LARGE, maxFilers: 100 });
  await run({ match: "filer", universe: ids.slice(5) });
  expect((await run({ match: "filer" })).status).toBe("complete");
  await expectWhole({ match: "filer" });
});

test("no request has an empty filter, whatever its options list", () => {
  const timestamp = { start: "2024-01-01T00:00:00Z", end: "2024-01-31T23:59:59Z" };
  const nothing = { mode: "EXCLUDE", values: [] };
  const options = {
    entities: ["013528"],
    match: "filer",
    startIso: timestamp.start,
    endIso: timestamp.end,
    maxChunks: 10,
    withEntities: [],
    category: nothing,
    source: nothing,
    sentiment: [],
    fiscalPeriods: [],
    documentType: { mode: "INCLUDE", values: [{ type: "NEWS", subtypes: [] }] },
    keyword: { any_of: [], none_of: ["freight"], ...body },
    topic: { any_of: [], ...body },
  };
  const queries = [buildSearchQuery(options), buildVolumePayload(options).query, buildComentionPayload(options).query];
  for (const { filters } of queries) {
    expect(filters).toStrictEqual({
      timestamp,
      reporting_entities: ["013528"],
      document_type: { mode: "INCLUDE", values: [{ type: "NEWS" }] },
      keyword: { none_of: ["freight"], ...body },
    });
  }
  const { entity } = buildSearchQuery({ ...options, withEntities: ["954E30"] }).filters;
  expect(entity).toStrictEqual({ all_of: ["954E30"], ...body });
  expect(() => buildSearchQuery({ ...options, source: { mode: "INCLUDE", values: [] } })).toThrow("includes nothing");
});

test("a filer's batch is matched to its baskets by the queries that come back", () => {
  const range = { startIso: "2024-01-01T00:00:00Z", endIso: "2024-01-31T23:59:59Z" };
  const query = buildSearchQuery({ ...range, entities: ["013528"], match: "filer", maxChunks: 10 });
  const ofEarlierRelease = { ...query, filters: { ...query.filters, entity: { any_of: [], ...body } } };
  expect(queryKey(query)).toContain("013528");
  expect(queryKey(ofEarlierRelease)).toBe(queryKey(query));
});

test("no part of a question can change under its name, and a name alone repeats it", async () => {
  const { run } = await scene({ chunks: 300 });
  const question = { keyword: ["b", "a"], match: "filer", sourceBoost: 2 };
  await run(question);
  expect((await run({ ...question, keyword: ["a", "b"], freshnessBoost: 0 })).status).toBe("complete");
  expect((await run({ universe: undefined })).status).toBe("complete");
  const changes = [
    { keyword: "a" },
    { match: "body" },
    { sourceBoost: 1 },
    { minRelevance: 0.1 },
    { fiscalPeriod: 2024 },
  ];
  for (const change of changes) await expect(run({ ...question, ...change })).rejects.toThrow(/new --name/);
  await expect(run({ universe: undefined, match: "body" })).rejects.toThrow(
    /--keyword "a" --keyword "b" --match filer/,
  );
});

test("a saved plan keeps its filters and its ranking", async () => {
  const { open, settings, run, recordBaskets, expectWhole } = await scene();
  const question = { match: "filer", documentType: "FILING", minRelevance: 0.2, sourceBoost: 0, freshnessBoost: 3 };
  const { plan } = await planRun(open(), settings(question));
  const sent = recordBaskets();
  await run({ name: "planned", plan: JSON.parse(JSON.stringify(plan)), universe: undefined });
  const ranking = { source_boost: 0, freshness_boost: 3, reranker: { enabled: true, threshold: 0.2 } };
  expect(sent[0]).toMatchObject({ ranking_params: ranking });
  const types = { mode: "INCLUDE", values: [{ type: "FILING" }] };
  await expectWhole({ match: "filer", document_type: types, minRelevance: 0.2, text: TEXT });
});

test.each([
  [["--document-type", "BLOG"], /"BLOG" is not a document type. Choose from NEWS, FILING/],
  [["--document-type", "FILING:SEC_11_K"], /not a subtype of FILING. Choose from SEC_10_K/],
  [["--document-type", "NEWS:EARNINGS_CALL"], /It has none/],
  [["--document-type", "NEWS", "--exclude-document-type", "FILING"], /not both/],
  [["--fiscal-period", "2023Q5"], /Q1, Q2, Q3 or Q4/],
  [["--source", Array.from({ length: 501 }, (_, index) => `S${index}`).join()], /500 sources at most/],
  [["--min-relevance", "1.5"], /from 0 to 1/],
  [["--source-boost", "11"], /from 0 to 10/],
  [["--match", "title"], /body or headline or all or filer/],
  [["--with-entity", "Apple Inc"], /not an entity id/],
  [["--match", "filer", "--strategy", "classic"], /cannot plan --match filer/],
])("bad input %# exits 2 with the valid choices, before any request", async (flags, message) => {
  const { simulator, cli, runArgs } = await scene({ chunks: 10 });
  expect(await cli(runArgs(...flags))).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
  expect(simulator.ledger().requests).toBe(0);
});

test("a local screen honours a co-mentioned entity, and refuses what it cannot", async () => {
  const { cli, write, cwd, sql } = await scene({ chunks: 10 });
  write("companies.csv", COMPANIES);
  write("both.md", "---\ndate: 2024-03-01\n---\n\nOrvane sold steel to Target Corp.");
  write("one.md", "---\ndate: 2024-03-01\n---\n\nOrvane sold steel abroad.");
  await cli(["ingest", join(cwd, "*.md"), "--companies", "companies.csv", "--in-process"]);
  const range = ["--start-date", "2024-01-01", "--end-date", "2999-01-01", "--chunk-percentage", 1];
  const args = ["run", "--name", "own", "--local", "--in-process", "--universe", "companies.csv", ...range];
  expect(await cli([...args, "--topic", "a,b"])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('cannot honour --topic "a,b"'),
  });
  await cli([...args, "--with-entity", "AAAAA1"]);
  expect(await sql("SELECT chunk_text FROM chunks")).toEqual([{ chunk_text: expect.stringContaining("Target") }]);
});
