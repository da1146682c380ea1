import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect, createSecureServer } from "node:http2";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { parse } from "yaml";
import { clusterSettings } from "../../worker/cluster.js";
import { joinEmbeddedServer } from "../../worker/embedded/server.js";
import { HOST, NO_PROXIES, startProxy } from "../support/proxy.js";
import { folder, scene } from "../support/scene.js";

/** A real server behind a gate like Temporal Cloud's: mutual TLS, and an API key on every call. */
async function guardedCluster(apiKey) {
  const root = folder();
  const openssl = (...args) =>
    execFileSync("openssl", ["req", "-x509", "-newkey", "rsa:2048", "-nodes", ...args], { cwd: root, stdio: "ignore" });
  openssl("-subj", "/CN=authority", "-keyout", "ca.key", "-out", "ca.pem");
  const leaf = ["-addext", "subjectAltName=DNS:temporal.test", "-addext", "basicConstraints=CA:FALSE"];
  openssl(
    "-subj",
    "/CN=temporal.test",
    "-CA",
    "ca.pem",
    "-CAkey",
    "ca.key",
    "-keyout",
    "key.pem",
    "-out",
    "cert.pem",
    ...leaf,
  );
  const [ca, cert, key] = ["ca", "cert", "key"].map((name) => join(root, `${name}.pem`));

  const server = await joinEmbeddedServer(join(root, "data/temporal"), () => {});
  const upstream = connect(`http://${server.address}`).on("error", () => {});
  const gate = createSecureServer({
    ca: readFileSync(ca),
    cert: readFileSync(cert),
    key: readFileSync(key),
    requestCert: true,
  });
  gate.on("stream", (stream, headers) => {
    stream.on("error", () => {});
    if (headers.authorization !== `Bearer ${apiKey}`) {
      return stream.respond({ "content-type": "application/grpc", "grpc-status": 16 }, { endStream: true });
    }
    const call = upstream.request({ ...headers, ":scheme": "http" }).on("error", () => stream.destroy());
    let trailers = {};
    stream.on("close", () => call.close(8)).pipe(call);
    call.on("trailers", (received) => {
      trailers = received;
    });
    call.on("response", (response) => {
      if (stream.destroyed) return;
      if ("grpc-status" in response) return stream.respond(response, { endStream: true });
      stream.respond(response, { waitForTrailers: true });
      call.pipe(stream.on("wantTrailers", () => stream.sendTrailers(trailers)));
    });
  });
  await once(gate.listen(0, "127.0.0.1"), "listening");
  onTestFinished(async () => {
    gate.close();
    upstream.destroy();
    await server.leave();
  });
  return {
    TEMPORAL_ADDRESS: `127.0.0.1:${gate.address().port}`,
    TEMPORAL_API_KEY: apiKey,
    TEMPORAL_TLS_SERVER_NAME: "temporal.test",
    TEMPORAL_TLS_SERVER_CA_CERT_PATH: ca,
    TEMPORAL_TLS_CLIENT_CERT_PATH: cert,
    TEMPORAL_TLS_CLIENT_KEY_DATA: readFileSync(key, "utf8"),
  };
}

test("on a cluster with TLS and an API key, `run` needs no key of the service and a worker does the work", async () => {
  const cluster = await guardedCluster("cloud-key");
  const { start, cli, runArgs, expectWhole } = await scene({ chunks: 500 });
  const refused = await cli(runArgs(), { ...cluster, TEMPORAL_API_KEY: "wrong" });
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining("Cannot reach Temporal") });
  start(["worker"], cluster);
  expect((await cli(runArgs(), { ...cluster, BIGDATA_API_KEY: "" })).json.status).toBe("complete");
  await expectWhole();
});

test("the client and the worker reach a cluster with TLS through the proxy", async () => {
  const direct = await guardedCluster("cloud-key");
  const proxy = await startProxy(Number(direct.TEMPORAL_ADDRESS.split(":")[1]));
  const cluster = { ...direct, ...NO_PROXIES, TEMPORAL_ADDRESS: `${HOST}:7233`, HTTPS_PROXY: proxy.url };
  const { start, cli, runArgs } = await scene({ chunks: 20 });
  start(["worker"], cluster);
  expect((await cli(runArgs(), cluster)).json.status).toBe("complete");
  expect(new Set(proxy.seen.map(({ url }) => url))).toEqual(new Set([`${HOST}:7233`]));
});

test("in a namespace of Temporal Cloud, which bills them, heartbeats are rare", async () => {
  const { open, start, cli, runArgs } = await scene({ chunks: 20 });
  const { client, server } = await open().temporal();
  const namespace = "research.a1b2c";
  await client.workflowService.registerNamespace({ namespace, workflowExecutionRetentionPeriod: { seconds: 86_400 } });
  const cluster = { TEMPORAL_ADDRESS: server.connection.address, TEMPORAL_NAMESPACE: namespace };
  start(["worker"], cluster);
  expect((await cli(runArgs(), cluster)).json.status).toBe("complete");
  const [{ execution }] = (await client.workflowService.listWorkflowExecutions({ namespace })).executions;
  const { history } = await client.workflowService.getWorkflowExecutionHistory({ namespace, execution });
  const steps = history.events.flatMap((event) => event.activityTaskScheduledEventAttributes ?? []);
  expect(new Set(steps.map((step) => Number(step.heartbeatTimeout.seconds)))).toEqual(new Set([80]));
});

test("an API key turns TLS on unless it is turned off, and half a key pair is refused", () => {
  const env = { TEMPORAL_ADDRESS: "127.0.0.1:7233", TEMPORAL_API_KEY: "key" };
  expect(
    [clusterSettings(env), clusterSettings({ ...env, TEMPORAL_TLS: "false" })].map(({ connection }) => connection.tls),
  ).toEqual([{}, false]);
  expect(() => clusterSettings({ ...env, TEMPORAL_TLS_CLIENT_CERT_DATA: "pem" })).toThrow(/needs both/);
});

test("the compose file pins its images, names its volumes and publishes on loopback only", () => {
  const { services, volumes } = parse(readFileSync("docker-compose.yml", "utf8"), { merge: true });
  for (const { image, ports = [], volumes: mounts = [] } of Object.values(services)) {
    expect(image).toMatch(/:\d+\.\d+/);
    for (const port of ports) expect(port).toMatch(/^127\.0\.0\.1:/);
    for (const mount of mounts.filter((mount) => !mount.read_only))
      expect(["./deploy", "./files", ...Object.keys(volumes)]).toContain(mount.split(":")[0]);
  }
  expect(services.worker.ports).toBeUndefined();
  for (const app of [services.worker, services.cli]) {
    expect(app.env_file).toBe(".env");
    const authorities = expect.objectContaining({ target: app.environment.NODE_EXTRA_CA_CERTS });
    expect(app.volumes).toEqual(expect.arrayContaining([`cache:${app.environment.XDG_CACHE_HOME}`, authorities]));
  }
});
