import { expect, test } from "vitest";
import { served } from "../support/served.js";

test("the views agree with SQL under each filter, and take the browser's words as values", async () => {
  const { get, sql, ids, url, planted } = await served();
  const cases = [
    [{}, "true"],
    [{ company: ids[1], sentiment: "negative" }, `'${ids[1]}' IN entity_ids AND chunk_sentiment < -0.1`],
    [{ from: "2024-02-10", to: "2024-02-12", text: "supply chain" }, "date BETWEEN '2024-02-10' AND '2024-02-12'"],
    [{ source: planted.source_id }, `source_id = '${planted.source_id}'`],
    [{ words: "PLANTED 100%" }, `doc_id = '${planted.doc_id}'`],
    [{ words: ".*' OR 1=1 --" }, "false"],
  ];
  for (const [filter, where] of cases) {
    const view = (name, more = "") => get(`/api/screens/test/${name}?${new URLSearchParams(filter)}${more}`);
    const [totals] = await sql(
      `SELECT count(*) AS chunks, count(DISTINCT doc_id) AS documents FROM chunks WHERE ${where}`,
    );
    const overview = await view("overview");
    expect(overview.totals).toMatchObject(totals);
    expect(overview.series.reduce((total, { chunks }) => total + chunks, 0)).toBe(totals.chunks);
    const rows = await sql(
      `SELECT doc_id, chunk_index FROM chunks WHERE ${where} ORDER BY timestamp, doc_id, chunk_index LIMIT 20 OFFSET 20`,
    );
    expect(await view("chunks", "&order=oldest&page=2")).toMatchObject({ total: totals.chunks, rows });
  }
  const csv = await (await fetch(`${url}/api/screens/test/chunks.csv?words=planted`)).text();
  expect(csv.trim().split("\n")).toEqual([expect.stringMatching(/^date,doc_id/), expect.stringContaining("'=1+1")]);

  const status = async (path, method = "GET") => (await fetch(url + path, { method })).status;
  const refused = [
    status("/api/screens/test/chunks?from=soon"),
    status("/api/screens/..%2Fx/chunks"),
    status("/api/screens/none/chunks"),
    status("/api/screens", "DELETE"),
    status("/..%2F..%2Fpackage.json"),
  ];
  expect(await Promise.all(refused)).toEqual([400, 400, 404, 405, 404]);
});

test("the proxy keeps the key, follows only its own links, and falls back on the stored chunks", async () => {
  const { get, url, simulator, planted } = await served();
  const follow = (target) => fetch(`${url}/proxy/proxy-document?url=${encodeURIComponent(target)}`);
  const seen = [];
  const answering = (answer) =>
    simulator.set({
      intercept(request) {
        seen.push([request.path.split("/")[1], request.headers["x-api-key"]]);
        return answer(request);
      },
    });
  answering(() => undefined);
  expect((await follow(`${simulator.url}/signed/${planted.doc_id}`)).status).toBe(403);
  const link = await get(`/proxy/v1/documents/${planted.doc_id}`);
  expect((await (await follow(link.url)).json()).content.title.text).toBe(planted.headline);
  expect(seen).toEqual([
    ["v1", simulator.apiKey],
    ["signed", undefined],
  ]);

  const elsewhere = simulator.url.replace("127.0.0.1", "localhost");
  for (const [location, requests] of [
    [link.url, 4],
    [`${elsewhere}/signed/other`, 1],
  ]) {
    seen.length = 0;
    answering(() => ({ status: 302, body: "", headers: { location } }));
    expect([(await follow(link.url)).status, seen.length]).toEqual([502, requests]);
  }
  answering(() => ({ status: 200, body: "<script>1</script>" }));
  expect((await follow(link.url)).headers.get("content-type")).toBe("application/octet-stream");
  answering(() => ({ status: 200, body: "%PDF", headers: { "content-length": String(2 ** 30) } }));
  expect(await (await follow(link.url)).text()).toContain("over 200 MB");

  answering(({ path }) =>
    path.startsWith("/contents/") ? { status: 200, body: { url: simulator.url + path } } : { status: 404, body: {} },
  );
  for (const form of ["annotated", "original"]) {
    expect((await get(`/proxy/contents/v1/documents/mine/${form}`)).url).toBe(
      `${simulator.url}/contents/v1/documents/mine/${form}`,
    );
  }
  for (const answer of [
    { status: 400, body: { message: simulator.apiKey } },
    { status: 200, body: { url: `${link.url}?key=${simulator.apiKey}` } },
  ]) {
    answering(() => answer);
    const fallback = await get(`/proxy/v1/documents/${planted.doc_id}`);
    expect(fallback).toEqual({
      headline: planted.headline,
      chunks: [{ cnum: planted.chunk_index, text: planted.chunk_text }],
      notice: expect.any(String),
    });
    expect(fallback.notice).not.toContain(simulator.apiKey);
  }
});

test("a token moves from the address to a cookie, and only listed sites may ask", async () => {
  const { url } = await served("--token", "a-long-token", "--allow-origin", "https://intranet.example.com");
  const cookie = (await fetch(`${url}/?token=a-long-token`, { redirect: "manual" })).headers
    .get("set-cookie")
    .split(";")[0];
  const ask = async (headers) => {
    const reply = await fetch(`${url}/api/screens`, { headers });
    return [reply.status, reply.headers.get("access-control-allow-origin")];
  };
  const [listed, other] = ["https://intranet.example.com", "https://other.example.com"];
  expect(await Promise.all([{}, { cookie }, { cookie, origin: listed }, { cookie, origin: other }].map(ask))).toEqual([
    [401, null],
    [200, null],
    [200, listed],
    [403, null],
  ]);
});
