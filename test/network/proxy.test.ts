import { createServer } from "node:http";
import { createServer as createSecureServer } from "node:https";
import { connect, createServer as createPlainServer } from "node:net";
import { pipeline } from "node:stream";
import { buffer } from "node:stream/consumers";
import tls from "node:tls";
import { inspect } from "node:util";
import { gzipSync } from "node:zlib";
import { expect, onTestFinished, test } from "vitest";
import { connectToApi } from "../../lib/bigdata/connection.js";
import { post } from "../../lib/notify/webhook.js";
import { proxyFor } from "../../lib/paying/proxy.js";
import { Bucket } from "../../lib/storage/cloud/bucket.js";
import { download } from "../../lib/system/first-use.js";
import { trustAuthoritiesIn } from "../../lib/system/trust.js";
import { contentOf } from "../../web/server/proxy.js";
import { certificateFor } from "../support/certificates.js";
import { HOST, listening, NO_PROXIES, startProxy, useProxies } from "../support/proxy.js";
import { scene } from "../support/scene.js";
import { freePort } from "../support/servers/process.js";

const PROXY = "http://proxy.test:3128";
const LISTING = "<ListBucketResult><Name>lakes</Name></ListBucketResult>";
const KEYS = { AWS_ACCESS_KEY_ID: "dummy", AWS_SECRET_ACCESS_KEY: "dummy" };

test.each([
  ["https://a.test", { https_proxy: PROXY }, true],
  ["https://a.test", { https_proxy: "", HTTPS_PROXY: "proxy.test:3128" }, true],
  ["https://a.test", { https_proxy: PROXY, HTTPS_PROXY: "http://other.test" }, true],
  ["https://a.test", { http_proxy: PROXY }, false],
  ["http://a.test", { HTTP_PROXY: PROXY }, true],
  ["http://a.test", { https_proxy: PROXY }, false],
  ...["localhost", "127.0.0.2", "[::1]", "0.0.0.0", "LOCALHOST.", "a.localhost"].map((host) => [
    `http://${host}:1`,
    { http_proxy: PROXY },
    false,
  ]),
])("%s with %j goes through the proxy: %s", (address, env, isProxied) => {
  expect(proxyFor(new URL(address), env)?.url.host).toBe(isProxied ? "proxy.test:3128" : undefined);
});

test.each([
  ["*", "a.test", true],
  ["x.test, A.test", "b.a.test", true],
  [".a.test", "a.test", true],
  ["*.a.test", "b.a.test", true],
  ["a.test", "ba.test", false],
  ["x.test,", "a.test", false],
  ["a.test:443", "a.test", true],
  ["a.test:443", "a.test:8443", false],
  ["192.0.2.0/24", "192.0.2.7", true],
  ["192.0.2.0/30,a/b,::/999", "192.0.2.7", false],
  ["2001:db8::1", "[2001:db8::1]", true],
])("no_proxy=%s exempts %s: %s", (list, host, isExempt) => {
  for (const name of ["no_proxy", "NO_PROXY"]) {
    expect(proxyFor(new URL(`https://${host}`), { https_proxy: PROXY, [name]: list }) === undefined).toBe(isExempt);
  }
});

function api(baseUrl) {
  const http = connectToApi({ apiKey: "dummy", baseUrl });
  onTestFinished(() => http.close());
  return http;
}

async function openBucket(env) {
  const location = { url: "s3://lakes/a", bucket: "lakes", prefix: "a/" };
  const bucket = await Bucket.create(location, { env: { ...KEYS, ...env }, log() {} });
  onTestFinished(() => bucket.close());
  await bucket.open();
  return bucket;
}

const delivery = { id: "1", message: {}, sign: () => ({}), givenAs: "--notify", signal: new AbortController().signal };
const SENDERS = {
  api: (origin) => api(origin).json("POST", "/api", {}),
  signed: async (origin) => buffer(await api("http://127.0.0.1:1").signed(`${origin}/signed`, { method: "GET" })),
  document: (origin) => contentOf(`${origin}/document`),
  part: (origin) => download(`${origin}/part`),
  webhook: (origin) => post(new URL(`${origin}/webhook`), delivery),
  lakes: (origin) => openBucket({ AWS_ENDPOINT_URL: origin }),
};

async function site(scheme = "https", { isTrusted = true } = {}) {
  const requests = [];
  const answer = ({ url, headers }, response) => {
    requests.push({ name: url.split("/")[1], headers });
    if (url === "/moved") return response.writeHead(302, { location: "/packed" }).end();
    if (url === "/packed") return response.writeHead(200, { "content-encoding": "gzip" }).end(gzipSync("whole"));
    response.end(url.startsWith("/lakes") ? LISTING : "{}");
  };
  const { authority, ...pair } = certificateFor(`DNS:${HOST}`);
  const { createSecureContext } = tls;
  onTestFinished(() => void Object.assign(tls, { createSecureContext }));
  if (isTrusted) trustAuthoritiesIn(authority, expect.fail);
  const port = await listening(scheme === "https" ? createSecureServer(pair, answer) : createServer(answer));
  return { requests, port, origin: `${scheme}://${HOST}`, proxy: await startProxy(port) };
}

test.each(["https", "http"])("every kind of request names the product, and takes the %s proxy", async (scheme) => {
  const { requests, origin, proxy } = await site(scheme);
  useProxies({ [`${scheme}_proxy`]: proxy.url });
  for (const send of Object.values(SENDERS)) await send(origin);
  expect(requests.map(({ name }) => name)).toEqual(Object.keys(SENDERS));
  const agents = [...requests.map(({ headers }) => headers["user-agent"]), ...proxy.seen.map(({ agent }) => agent)];
  for (const agent of agents) expect(agent).toMatch(/smart-batching\/\d/);
  if (scheme === "https") expect(JSON.stringify(requests)).not.toContain("proxy-authorization");
  else expect(proxy.seen[0]).toMatchObject({ method: "POST", url: `${origin}/api` });
});

test("one connection decides for each request, and keeps loopback from the proxy", async () => {
  const { origin, port, proxy } = await site("http");
  useProxies({ HTTP_PROXY: proxy.url });
  const http = api(`http://127.0.0.1:${port}`);
  await http.json("GET", "/first");
  await buffer(await http.signed(`${origin}/signed`, { method: "GET" }));
  await http.json("GET", "/last");
  expect(proxy.seen.map(({ url }) => url)).toEqual([`${origin}/signed`]);
});

test("downloads follow a redirect, and unpack what was stored packed", async () => {
  const { origin, proxy } = await site();
  useProxies({ https_proxy: proxy.url });
  expect([await download(`${origin}/moved`), await contentOf(`${origin}/moved`)].join()).toBe("whole,whole");
});

test("each sender names the proxy's refusal and what to set, and never its password", async () => {
  const { origin, proxy, requests } = await site();
  useProxies({ HTTPS_PROXY: `http://ann:marked@${proxy.address}` });
  const errors = await Promise.all(Object.values(SENDERS).map((send) => send(origin).catch((error) => error)));
  for (const error of errors) {
    expect(error.message).toContain(`proxy at ${proxy.address} refused the user or password (407). Set HTTPS_PROXY`);
    expect(inspect(error, { depth: null })).not.toContain("marked");
  }
  expect(requests).toEqual([]);
});

test("what never got past the proxy is not billed, and is waited for only if it can pass", async () => {
  const { origin, proxy } = await site("https", { isTrusted: false });
  const hangsUp = await listening(createPlainServer((socket) => socket.destroy()));
  for (const [https_proxy, refusal, fault, message] of [
    [proxy.address, undefined, "proxy_refused", /wants a user and password/],
    [proxy.url, 403, "proxy_refused", /refused to connect to .*\(403\).*no_proxy/],
    [proxy.url, 503, "unavailable", /could not reach .*\(503\)/],
    [proxy.url, undefined, "unavailable", /NODE_EXTRA_CA_CERTS/],
    [`127.0.0.1:${await freePort()}`, undefined, "unavailable", /proxy .*ECONNREFUSED.*Correct https_proxy/],
    [`socks5://127.0.0.1:${await freePort()}`, undefined, "unavailable", /proxy .*Correct https_proxy/],
    [`127.0.0.1:${hangsUp}`, undefined, "unavailable", /proxy .*could not be reached/],
    ["http://127.0.0.1:1/marked@proxy.test", undefined, "proxy_refused", /^https_proxy is not a proxy's address/],
  ]) {
    useProxies({ https_proxy });
    proxy.refusal = refusal;
    const error = await SENDERS.api(origin).catch((thrown) => thrown);
    expect([error.fault, error.message]).toEqual([fault, expect.stringMatching(message)]);
    expect(error.details).toEqual({ hasAdvice: true });
    expect(error.message).not.toContain("marked");
  }
});

test("a webhook's host is not named when the proxy refuses it", async () => {
  const { origin, proxy } = await site();
  useProxies({ https_proxy: proxy.url });
  proxy.refusal = 403;
  await expect(SENDERS.webhook(origin)).rejects.toThrow(/connect to its host \(403\).*add its host to no_proxy$/);
});

test("a bucket in another region is asked in the wrong one only once", async () => {
  const regions = [];
  const server = createServer(({ headers }, response) => {
    regions.push(headers.authorization.split("/")[2]);
    if (regions.at(-1) === "eu-west-1") return response.end(LISTING);
    response.writeHead(301, { "x-amz-bucket-region": "eu-west-1" });
    response.end("<Error><Code>PermanentRedirect</Code></Error>");
  });
  const bucket = await openBucket({ AWS_ENDPOINT_URL: `http://127.0.0.1:${await listening(server)}` });
  await bucket.list("");
  expect(regions).toEqual(["us-east-1", "eu-west-1", "eu-west-1"]);
});

test("with a proxy in .env as the only way out, a run stops at its refusal and then goes on", async () => {
  const { simulator, cli, runArgs, write, expectWhole } = await scene({ chunks: 200 });
  const { authority, ...pair } = certificateFor(`DNS:${HOST}`);
  const connections = [];
  const front = tls.createServer(pair, (socket) => {
    connections.push(socket);
    pipeline(socket, connect(new URL(simulator.url).port, "127.0.0.1"), socket, () => {});
  });
  const proxy = await startProxy(await listening(front));
  write(".env", `https_proxy=${proxy.url}\nhttp_proxy=${proxy.url}\nNODE_EXTRA_CA_CERTS=${authority}\n`);
  const env = { ...NO_PROXIES, NODE_EXTRA_CA_CERTS: undefined, BIGDATA_API_BASE_URL: `https://${HOST}` };

  proxy.refusal = 407;
  const atOnce = await cli(runArgs(), env);
  expect([atOnce.code, atOnce.stderr]).toEqual([2, expect.stringContaining("(407). Set https_proxy")]);

  proxy.refusal = undefined;
  simulator.set({
    intercept({ endpoint }) {
      if (endpoint !== "search") return undefined;
      proxy.refusal = 407;
      for (const socket of connections) socket.destroy();
      return { status: 503, body: {} };
    },
  });
  const midway = await cli(runArgs(), env);
  expect(midway.json.error).toMatch(/^The proxy at .*Set https_proxy to \S+, then give the same command again\.$/);
  expect(atOnce.stderr + midway.stderr + midway.stdout).not.toMatch(/BIGDATA_API_KEY|marked/);

  proxy.refusal = undefined;
  simulator.set({ intercept: () => undefined });
  expect((await cli(runArgs(), env)).json.status).toBe("complete");
  await expectWhole();
  expect(new Set(proxy.seen.map(({ url }) => url))).toEqual(new Set([`${HOST}:443`]));
});
