import { createHmac, randomUUID } from "node:crypto";
import { once } from "node:events";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer, request } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { strToU8, zipSync } from "fflate";
import { expect, onTestFinished, test } from "vitest";
import { runningEmbeddedServer } from "../../worker/embedded/server.js";
import { pdf } from "../support/documents.js";
import { command, filesUnder, folder, launch, until } from "../support/scene.js";
import { cloudLocation } from "../support/servers.js";

const TOKEN = "a-long-random-token";
const SECRET = "the-senders-secret";
const document = (filename, content, mime_type = "text/markdown") => ({
  ...{ filename, mime_type },
  data: Buffer.from(content).toString("base64"),
});
const NOTE = document("note 2024-05-06.md", "# Costs\n\nSteel is *dear*.\n\n| Unit | Sales |\n|-|-|\n| Mill | 12 |");

async function serving(cwd, flags = [], env = {}) {
  const server = launch(["serve", "--port", 0, "--json", "--accept-documents", ...flags], {
    cwd,
    env: { SMART_BATCHING_TOKEN: TOKEN, ...env },
  });
  const { url } = JSON.parse(await until(() => server.output.stdout));
  const call = async (path, init = {}) => {
    const reply = await fetch(url + path, { headers: { authorization: `Bearer ${TOKEN}` }, ...init });
    return { status: reply.status, headers: reply.headers, body: await reply.json() };
  };
  const send = (body) =>
    call("/v1/extract", { method: "POST", body: body instanceof FormData ? body : JSON.stringify(body) });
  const ended = (id) =>
    until(async () => {
      const { body } = await call(`/v1/jobs/${id}`);
      return !["pending", "processing"].includes(body.status) && body;
    });
  const results = async (body) => Promise.all((await send(body)).body.job_ids.map(ended));
  return { ...server, url, call, send, ended, results };
}

async function receiver(answer) {
  const received = [];
  const server = createServer(async (request, response) => {
    received.push({ path: request.url, headers: request.headers, body: await text(request) });
    answer(response, received.length, request.url);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return { received, host: `127.0.0.1:${server.address().port}` };
}

test("documents come as JSON or a form, and give pages, tables, problems, usage and, on request, a corpus", async () => {
  const cwd = folder();
  const { call, results, url } = await serving(cwd);
  const lines = [
    "Costs fell in the first quarter at all of the mills.",
    "Sales rose in the second quarter at all mills.",
  ];
  const archive = zipSync({ "a.txt": strToU8("Coal ".repeat(20_000)), "b.bin": strToU8("?") }, { level: 0 });
  const [note, report, mixed, broken] = await results({
    documents: [
      NOTE,
      document("../../download", pdf(lines.map((line) => [[72, 300, 10, line]])), "application/pdf"),
      document("a.zip", archive, "application/zip"),
      document("b.pdf", "%PDF-1.4 and no more", "application/pdf"),
    ],
  });
  expect(note).toMatchObject({
    ...{ filename: NOTE.filename, status: "completed", processing_time_ms: expect.any(Number) },
    result: {
      content: [{ page_number: 1, text: expect.stringMatching(/^# Costs\n\nSteel is dear\.\n\n\| Unit/) }],
      tables: [
        {
          cells: [
            ["Unit", "Sales"],
            ["Mill", "12"],
          ],
          page_number: 1,
        },
      ],
      metadata: { title: "Costs", page_count: 1, documents: [{ date: "2024-05-06T00:00:00.000Z" }] },
    },
  });
  expect(report.result.content).toMatchObject(lines.map((text, index) => ({ text, page_number: index + 1 })));
  expect(mixed).toMatchObject({
    status: "partial_success",
    result: {
      content: [{ text: "Coal ".repeat(20_000).trim() }],
      metadata: { problems: [expect.stringContaining("b.bin")] },
    },
  });
  expect(broken).toMatchObject({ status: "failed", error: expect.stringContaining("not a readable PDF") });

  const form = new FormData();
  for (const word of ["walrus", "otter"])
    form.append("file", new Blob([`# A ${word}`], { type: "text/markdown" }), "ü");
  form.append("options", JSON.stringify({ ingest: true, extraction_config: { output_format: "plain" } }));
  form.append("webhook", JSON.stringify({ url: "" }));
  expect(await results(form)).toMatchObject([
    { filename: "ü", result: { content: [{ text: "A walrus" }] } },
    { status: "completed" },
  ]);
  const hits = (await command(["search", "walrus otter steel", "--json"], { cwd })).json;
  expect(hits.map(({ headline }) => headline).sort()).toEqual(["A otter", "A walrus"]);

  expect((await call("/v1/usage?start=2020-01-01&end=2200-01-01")).body).toMatchObject({
    ...{ total_documents: 6, total_pages: 6, total_failed: 1, quota_limit: null },
    by_mime_type: { "application/pdf": { documents: 2, pages: 2, failed: 1 } },
  });
  expect((await call("/v1/usage?start=2020-01-01&end=2020-02-01")).body.total_documents).toBe(0);
  for (const path of ["/healthz", "/readyz"]) expect((await fetch(url + path)).status).toBe(200);
});

test("what is not supported is refused by name, and webhooks are signed and never redirected", async () => {
  const { received, host } = await receiver((response, count, path) =>
    (path === "/moved"
      ? response.writeHead(307, { location: "/elsewhere" })
      : response.writeHead(count === 1 ? 503 : 200)
    ).end(),
  );
  const cwd = folder();
  const { call, send, url, output } = await serving(cwd, ["--webhook-host", host]);
  const webhook = { url: `http://${host}/${SECRET}`, secret: SECRET, metadata: { order: "7" } };
  const [id] = (await send({ documents: [NOTE], webhook })).body.job_ids;
  const { headers, body } = await until(() => received[1]);
  expect(JSON.parse(body)).toMatchObject({ id, status: "completed", metadata: { order: "7" }, result: { images: [] } });
  expect(headers["x-webhook-signature"]).toBe(`sha256=${createHmac("sha256", SECRET).update(body).digest("hex")}`);
  expect(filesUnder(cwd).filter((path) => readFileSync(path, "latin1").includes(SECRET))).toEqual([]);
  await send({ documents: [NOTE], webhook: { url: `http://${host}/moved` } });
  await until(() => output.stderr.includes("redirects are not followed"));

  const config = (extraction_config) => ({ documents: [NOTE], options: { extraction_config } });
  for (const [given, words] of [
    [config({ chunking: {} }), "options.extraction_config.chunking is not supported"],
    [config({ ocr: { backend: "vlm" } }), "ocr.backend"],
    [{ documents: Array(11).fill(NOTE) }, "10 at most"],
    [{ documents: [{ ...NOTE, data: "not base64!" }] }, "must be base64"],
    [{ documents: [{ ...NOTE, mime_type: "pdf" }] }, "must be a MIME type"],
    [{ documents: [NOTE, document("a.exe", "MZ", "application/octet-stream")] }, "a.exe: Its format is not known"],
    [{ documents: [NOTE], webhook: { url: "http://127.0.0.1:9/" } }, "sends no webhooks to 127.0.0.1:9"],
    [{ documents: [NOTE], webhook: { url: `http://${host}@127.0.0.1:9/` } }, "sends no webhooks"],
  ])
    expect(await send(given)).toMatchObject({ status: 400, body: { error: expect.stringContaining(words) } });
  expect(await call(`/v1/jobs/${id}`, { headers: {} })).toMatchObject({
    status: 401,
    body: { error: expect.any(String) },
  });
  for (const other of [randomUUID(), "..%2F..%2Flake"]) expect((await call(`/v1/jobs/${other}`)).status).toBe(404);
  const announced = request(`${url}/v1/extract`, {
    method: "POST",
    headers: { authorization: `Bearer ${TOKEN}`, "content-length": 2 ** 30 },
  });
  announced.flushHeaders();
  expect((await once(announced, "response"))[0].statusCode).toBe(413);
  announced.destroy();

  expect(received.map(({ path }) => path)).toEqual([`/${SECRET}`, `/${SECRET}`, "/moved"]);
  expect(output.stderr).not.toContain(SECRET);
});

test.each([
  ["its server is killed", "SIGKILL", 1, false],
  ["Temporal's own store is lost too", "SIGKILL", 1, true],
  ["its server is stopped while it reads a large file", "SIGTERM", 300_000, false],
])("an accepted job completes after %s, and a full queue says 429", async (_name, signal, size, losesTemporal) => {
  const { received, host } = await receiver((response) => response.end());
  const cwd = folder();
  const reader = (body) =>
    writeFileSync(join(cwd, "slow.mjs"), `export default { format: "slow", endings: [".slow"], read: ${body} }`);
  const start = () =>
    serving(cwd, ["--webhook-host", host, "--max-waiting", 10], { SMART_BATCHING_READERS: "slow.mjs" });
  reader("() => new Promise((resolve) => setTimeout(resolve, 100_000))");
  const first = await start();
  const documents = Array(10).fill(document("a.slow", "x".repeat(size)));
  const { status, body } = await first.send({ documents, webhook: { url: `http://${host}/`, secret: SECRET } });
  expect([status, body.status]).toEqual([202, "pending"]);
  const refused = await first.send({ documents: [NOTE] });
  expect([refused.status, refused.headers.get("retry-after")]).toEqual([429, "5"]);
  const statuses = () => Promise.all(body.job_ids.map(async (id) => (await first.call(`/v1/jobs/${id}`)).body.status));
  await until(async () => (await statuses()).includes("processing"));
  first.child.kill(signal);
  await once(first.child, "exit");
  if (losesTemporal) {
    await until(() => !runningEmbeddedServer(join(cwd, "data/temporal")));
    rmSync(join(cwd, "data/temporal"), { recursive: true });
  }

  reader('() => ({ markdown: "Read at last" })');
  const second = await start();
  for (const id of body.job_ids) expect((await second.ended(id)).result.content[0].text).toBe("Read at last");
  await until(() => received.length === 10);
  expect(received.map((one) => JSON.parse(one.body).id).sort()).toEqual(body.job_ids.toSorted());
  expect((await second.call("/v1/usage?start=2020-01-01&end=2200-01-01")).body.total_documents).toBe(10);
});

test("on S3, a document that outlasts the quick first try is read all the same, and goes with a copy", async () => {
  const cwd = folder();
  const { data, env } = await cloudLocation();
  const slow = 'async () => (await new Promise((done) => setTimeout(done, 5500)), { markdown: "Coal ".repeat(20000) })';
  writeFileSync(join(cwd, "slow.mjs"), `export default { format: "slow", endings: [".slow"], read: ${slow} }`);
  const { results } = await serving(cwd, ["--data", data], { ...env, SMART_BATCHING_READERS: "slow.mjs" });
  const [job] = await results({ documents: [document("a.slow", "x".repeat(100_000))] });
  expect(job.result.content[0].text).toHaveLength(99_999);
  expect((await command(["copy", "--data", data, "--to", "copy"], { cwd, env })).code).toBe(0);
  expect(JSON.parse(readFileSync(join(cwd, `copy/received/files/${job.id}.result`), "utf8"))).toEqual(job.result);
});

test("a result expires and is deleted, and its usage stays", async () => {
  const cwd = folder();
  const { call, send } = await serving(cwd, ["--keep-hours", 0.0001]);
  const [id] = (await send({ documents: [document("a.txt", "Coal ".repeat(20_000))] })).body.job_ids;
  await until(async () => (await call("/v1/usage?start=2020-01-01&end=2200-01-01")).body.total_documents === 1);
  await until(() => filesUnder(join(cwd, "data/received")).every((path) => !path.includes(id)));
  expect((await call(`/v1/jobs/${id}`)).status).toBe(404);
});

test("it needs a token, and without the flag the server takes no document", async () => {
  const cwd = folder();
  expect(await command(["serve", "--accept-documents"], { cwd })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("needs a token"),
  });
  const server = launch(["serve", "--port", 0, "--json"], { cwd });
  const { url } = JSON.parse(await until(() => server.output.stdout));
  const reply = await fetch(`${url}/v1/extract`, { method: "POST", body: JSON.stringify({ documents: [NOTE] }) });
  expect([reply.status, (await reply.json()).error]).toEqual([405, expect.stringContaining("--accept-documents")]);
});
