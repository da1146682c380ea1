import { expect, onTestFinished, test } from "vitest";
import { startSimulator } from "../../simulator/index.js";

async function service(options = {}) {
  const simulator = await startSimulator({ chunks: 700, ...options });
  onTestFinished(() => simulator.close());
  const send = async (path, body?) => {
    const request = { method: body ? "POST" : "GET", headers: { "x-api-key": simulator.apiKey } };
    const reply = await fetch(`${simulator.url}/v1/${path}`, { ...request, body: JSON.stringify(body) });
    return { status: reply.status, ...((await reply.json()) as object) } as Record<string, ReturnType<JSON["parse"]>>;
  };
  const ids = simulator.companies.map(({ id }) => id);
  const timestamp = { start: `${simulator.startDate}T00:00:00Z`, end: `${simulator.endDate}T23:59:59Z` };
  const ask = (path, filters = {}, more = {}) =>
    send(path, {
      query: {
        text: "credit rating downgrade",
        max_chunks: 1000,
        filters: { timestamp, entity: { any_of: ids, search_in: "BODY" }, ...filters },
        ...more,
      },
    });
  return { simulator, send, ask, ids };
}

const keysIn = ({ results }: Record<string, ReturnType<JSON["parse"]>>) =>
  results.flatMap(({ id, chunks }) => chunks.map(({ cnum }) => `${id} ${cnum}`)).sort();
const keysOf = (truth) => truth.map(({ docId, chunkIndex }) => `${docId} ${chunkIndex}`).sort();

test("tokens are billed by content, at the prices that the subscription lists", async () => {
  const { simulator, send, ask, ids } = await service({ billing: "tokens", priceScale: 2 });
  const { usage } = await ask("search");
  const { volume_tokens } = (await ask("search/volume")).usage;
  const { knowledge_graph_tokens } = (await send("knowledge-graph/entities/id", { values: ids.slice(0, 3) })).usage;
  const { units } = (await send("subscription/quotas")).results.billing[0];
  const cents = Object.fromEntries(units.map(({ id, units_price }) => [id, units_price]));
  expect(cents["search:fast:content-premium-news:tokens"]).toBeCloseTo(2 * 0.0096, 10);

  let bill = volume_tokens * cents["search:volume::tokens"];
  let tokens = volume_tokens + knowledge_graph_tokens;
  for (const name of [
    "premium-news",
    "web",
    "earnings-transcripts",
    "regulatory-filings",
    "corporate-communications",
  ]) {
    const used = usage[`${name.replace("-", "_")}_tokens`];
    bill += used * cents[`search:fast:content-${name}:tokens`];
    tokens += used;
  }
  expect(simulator.ledger().usd).toBeCloseTo(bill / 100, 8);
  expect(simulator.ledger().tokens).toBe(tokens);
});

test("a key that is billed in units has no token prices", async () => {
  const { simulator, send, ask } = await service();
  const chunks = keysIn(await ask("search")).length;
  expect(simulator.ledger().usd).toBeCloseTo(chunks * 0.0015, 8);
  expect(JSON.stringify(await send("subscription/quotas"))).not.toContain("tokens");
});

test.each([
  { document_type: { mode: "INCLUDE", values: [{ type: "FILING", subtypes: ["SEC_10_K"] }] } },
  { document_type: { mode: "EXCLUDE", values: [{ type: "NEWS" }] } },
  { reporting_periods: [{ fiscal_year: 2023, fiscal_quarter: 4 }] },
  { keyword: { any_of: ["Tariffs", "supply chain"], none_of: ["freight"] } },
  { topic: { any_of: ["business,earnings"] } },
])("%j narrows search, volume and the truth alike", async (filters) => {
  const { simulator, ask } = await service({ copies: 0 });
  const found = keysIn(await ask("search", filters));
  expect(found).toEqual(keysOf(simulator.truth(filters)));
  expect((await ask("search/volume", filters)).results.total.chunks).toBe(found.length);
  expect(found.length).toBeGreaterThan(0);
  expect(found.length).toBeLessThan(simulator.truth().length);
});

test("a filer's chunks are found even where they name nobody", async () => {
  const { simulator, ask, ids } = await service();
  const byFiler = keysIn(await ask("search", { entity: undefined, reporting_entities: ids }));
  expect(byFiler).toEqual(keysOf(simulator.truth({ match: "filer" })));
  expect(byFiler.length).toBeGreaterThan(simulator.truth({ reporting_entities: ids }).length);
});

test("a filter that lists nothing matches nothing, and no error says so", async () => {
  const { ask, ids } = await service();
  const empty = [
    { entity: { any_of: [], search_in: "BODY" }, reporting_entities: ids },
    { entity: { search_in: "BODY" }, reporting_entities: ids },
    { entity: { any_of: [], all_of: ids.slice(0, 1) } },
    { reporting_entities: [] },
    { reporting_periods: [] },
    { keyword: { none_of: [] } },
    { document: { mode: "EXCLUDE", values: [] } },
  ];
  for (const filters of empty) {
    expect(await ask("search", filters)).toMatchObject({ status: 200, results: [] });
    expect((await ask("search/volume", filters)).results.total.chunks).toBe(0);
  }
});

test("a threshold drops chunks from a search", async () => {
  const { simulator, ask } = await service();
  const found = keysIn(await ask("search", {}, { ranking_params: { reranker: { enabled: true, threshold: 0.3 } } }));
  expect(found).toEqual(keysOf(simulator.truth({ minRelevance: 0.3, text: "credit rating downgrade" })));
  expect(found.length).toBeLessThan(simulator.truth().length / 2);
});

test("unknown types and long lists are refused, and cost nothing", async () => {
  const { simulator, ask, ids } = await service({ maxFilers: 5 });
  const refused = [
    { document_type: { mode: "INCLUDE", values: [{ type: "MEMO" }] } },
    { document_type: { mode: "INCLUDE", values: [{ type: "FILING", subtypes: ["EARNINGS_CALL"] }] } },
    { source: { mode: "INCLUDE", values: Array.from({ length: 501 }, (_, n) => `S${n}`) } },
    { reporting_entities: ids.slice(0, 6) },
  ];
  for (const filters of refused) expect((await ask("search", filters)).status).toBe(400);
  simulator.set({ maxEntities: 10 });
  expect((await ask("search")).errors[0].message).toMatch(/too complex.*input_value=\{'text': 'credit rating/);
  expect(simulator.ledger().usd).toBe(0);
});
