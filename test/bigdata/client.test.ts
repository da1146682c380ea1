import { once } from "node:events";
import { createServer } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { BigdataClient } from "../../lib/bigdata/client.js";
import { connectToApi, credentialsFrom } from "../../lib/bigdata/connection.js";
import { buildSearchQuery, optionsFor } from "../../lib/bigdata/payloads.js";
import { convertToRows, tag } from "../../lib/bigdata/rows.js";
import { windowOf } from "../../lib/planning/windows.js";

const KEY = "marker-key-123";
const window = windowOf("2024-01-01", "2024-01-02");
const options = optionsFor("tariffs", {}, { companies: ["013528", "954E30"], excluded: [], window });
const query = buildSearchQuery({ ...options, maxChunks: 10 });

async function serve(answer, timeoutMs = 5000) {
  const requests = [];
  const server = createServer(async (request, response) => {
    requests.push({
      url: request.url,
      headers: request.headers,
      body: JSON.parse(Buffer.concat(await request.toArray()).toString()),
    });
    if (typeof answer === "function") answer(response);
    else response.end(JSON.stringify(answer));
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const http = connectToApi(credentialsFrom(KEY, `http://127.0.0.1:${server.address().port}/`), timeoutMs);
  onTestFinished(async () => {
    await http.close();
    server.close().closeAllConnections();
  });
  return { api: new BigdataClient(http), requests };
}

test("a search reply is read in all its known spellings", async () => {
  const detections = [
    { id: "954E30", start: 9, end: 12, type: "entity" },
    { id: "topic", start: 0, end: 3, type: "topic" },
    { id: "013528", start: 20, end: 23, type: "entity" },
    { id: "954E30", start: 30, end: 33, type: "entity" },
  ];
  const { api, requests } = await serve({
    results: [
      {
        id: "a",
        timestamp: "2024-01-01T23:30:00",
        source: { id: "S", name: "N", rank: 2 },
        reporting_entity: "013528",
        chunks: [{ cnum: 0, text: "x", detections }],
      },
      {
        id: "b",
        timestamp: "2024-01-02T00:30:00+02:00",
        reporting_entities: ["954E30"],
        chunks: [{ cnum: 1 }, { text: "no number" }],
      },
      { id: "c", timestamp: "yesterday", chunks: [{ cnum: 1 }] },
      { id: "d", timestamp: "2024-01-01T10:00:00", chunks: null },
    ],
    metadata: { usage: { api_query_units: 0.4, note: "text" } },
  });
  const { value, usage } = await api.search(query);
  expect(usage).toEqual({ api_query_units: 0.4 });
  expect(value).toMatchObject({
    returned: 5,
    flaws: [
      { id: "b", time: 1704148200, chunks: 2 },
      { id: "c", time: undefined },
      { id: "d", chunks: 1 },
    ],
  });
  expect(convertToRows(tag(value.documents, new Set(options.entities), options.entities))).toMatchObject([
    {
      timestamp: "2024-01-01T23:30:00Z",
      source_rank: "RANK_2",
      reporting_entities: ["013528"],
      entity_ids: ["013528", "954E30"],
      primary_entity_id: "954E30",
    },
    { date: "2024-01-01", headline: null, source_id: null, chunk_sentiment: null, reporting_entities: ["954E30"] },
  ]);
  expect(requests).toMatchObject([
    { url: "/v1/search", headers: { "x-api-key": KEY }, body: { response_detail: "extended" } },
  ]);
});

test("a volume series may call its date `day`, and is never less than its total", async () => {
  const volume = [{ day: "2024-01-02T00:00:00Z", chunks: 5 }];
  const series = async (chunks) =>
    (await (await serve({ results: { volume, total: { chunks } } })).api.volume(options, window)).value;
  expect(await series(5)).toEqual({ "2024-01-02": 5 });
  expect(await series(11)).toEqual({ "2024-01-01": 3, "2024-01-02": 8 });
});

test("co-mentions count only the companies that were asked for", async () => {
  const companies = [
    { id: "013528", total_chunks_count: 4 },
    { id: "954E30", total_headlines_count: 1 },
    { id: "OTHER1", total_chunks_count: 9 },
  ];
  const { api, requests } = await serve({ results: { companies } });
  expect((await api.comentions(options)).value).toEqual({ "013528": 4 });
  expect(requests[0].body).toMatchObject({ limit: 1000, query: { limit: 1000, entity_categories: ["companies"] } });
});

test.each([
  [429, "{}", "throttled", true],
  [403, "<html>Forbidden</html>", "blocked", true],
  [502, "<html>Bad Gateway</html>", "unavailable", true],
  [500, `{"errors":[{"message":"failed for ${KEY}"}]}`, "unavailable", true],
  [200, "<html>Maintenance</html>", "broken", true],
  [200, '{"results": [', "broken", true],
  [200, '{"message": "timed out"}', "broken", true],
  [401, "{}", "unauthorized", false],
  [403, '{"message":"Missing Authentication Token"}', "no_route", false],
  [403, '{"message":"You have no credits left"}', "no_credit", false],
  [400, '{"errors":[{"message":"Your query is too complex."}]}', "too_complex", false],
  [400, '{"errors":[{"message":"category: invalid"}]}', "rejected", false],
  [302, "", "no_route", false],
])("%i %s is %s", async (status, body, fault, passing) => {
  const { api, requests } = await serve((response) => response.writeHead(status, { location: "/elsewhere" }).end(body));
  const error = await api.search(query).catch((error) => error);
  expect([error.fault, error.passing, requests.length]).toEqual([fault, passing, 1]);
  expect(`${error.stack} ${JSON.stringify(error)}`).not.toContain(KEY);
});

test.each([
  ["is cut", (response) => response.write('{"res', () => response.destroy())],
  ["never comes", () => {}],
])("a reply that %s may have been billed", async (_name, answer) => {
  const { api } = await serve(answer, 300);
  await expect(api.search(query)).rejects.toMatchObject({ fault: "broken", details: { maybeBilled: true } });
});

test("a key that cannot go into a header is refused without being shown", () => {
  expect(() => credentialsFrom("secret\nvalue", undefined)).toThrow(/^BIGDATA_API_KEY holds a space[^\n]*$/);
});

test.each([[[{ message: `No shard for ${KEY}` }]], [[`No shard for ${KEY}`]], [{ message: `No shard for ${KEY}` }]])(
  "a 200 with the errors %j is no answer to any call",
  async (errors) => {
    const calls = [
      [[], (api) => api.search(query)],
      [undefined, (api) => api.search(query)],
      [{ volume: [] }, (api) => api.volume(options, window)],
      [{ companies: [] }, (api) => api.comentions(options)],
      [{}, (api) => api.entities(["013528"])],
      [[], (api) => api.companiesNamed("Orvane")],
    ];
    for (const [results, send] of calls) {
      await expect(send((await serve({ results, errors })).api)).rejects.toMatchObject({
        fault: "broken",
        message: expect.stringContaining("No shard for [key]"),
        details: { maybeBilled: true },
      });
    }
  },
);

test.each([[[]], [null], [{}], [""]])("a 200 with the errors %j is an answer", async (errors) => {
  expect((await (await serve({ results: [], errors })).api.search(query)).value.returned).toBe(0);
});

test("a 200 may say that the credit is used up", async () => {
  const { api } = await serve({ results: [], errors: [{ message: "Insufficient credits" }] });
  await expect(api.search(query)).rejects.toMatchObject({ fault: "no_credit" });
});

test("a look-up's errors may name what is not known, but not what failed", async () => {
  const results = { "013528": { id: "013528", name: "Orvane" } };
  const lookUp = async (message) => (await serve({ results, errors: [{ message }] })).api.entities(options.entities);
  expect((await lookUp("Entity 954E30 was not found")).value).toEqual(results);
  for (const message of ["Timed out on 954E30", "Index not found"])
    await expect(lookUp(message)).rejects.toMatchObject({ fault: "broken" });
});

test("a company may be wrapped in `object` or `objects`", async () => {
  const company = { id: "013528", name: "Orvane" };
  const results = { a: company, b: { object: company }, c: { objects: [company] }, d: { objects: [] }, e: null };
  const { value } = await (await serve({ results })).api.companiesBy("isin", Object.keys(results));
  expect(value).toEqual({ a: company, b: company, c: company, d: null, e: null });
  for (const results of [[{ object: company }], [{ objects: [company] }], { objects: [company] }])
    expect((await (await serve({ results })).api.companiesNamed("Orvane")).value).toEqual([company]);
});
