import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { Connection } from "@temporalio/client";
import { expect, onTestFinished, test } from "vitest";
import { findTemporalBinary } from "../../worker/embedded/binary.js";
import { CLI_VERSION } from "../../worker/embedded/files.js";
import { joinEmbeddedServer, runningEmbeddedServer } from "../../worker/embedded/server.js";
import { folder, scene, until } from "../support/scene.js";

const quiet = () => {};

async function answers(address) {
  const connection = await Connection.connect({ address });
  const { namespaceInfo } = await connection.workflowService.describeNamespace({ namespace: "default" });
  await connection.close();
  return namespaceInfo.name === "default";
}

test("many commands share one server, which outlives its first owner and ends with the last", async () => {
  const directory = join(folder(), "data/temporal");
  const [last, ...others] = await Promise.all(Array.from({ length: 5 }, () => joinEmbeddedServer(directory, quiet)));
  expect(new Set([last, ...others].map(({ address }) => address)).size).toBe(1);
  for (const user of others) await user.leave();
  expect(await answers(last.address)).toBe(true);
  await last.leave();
  expect(runningEmbeddedServer(directory)).toBeUndefined();
});

test("a half-created database and a port that has been taken do not keep the server from starting", async () => {
  const directory = join(folder(), "data/temporal");
  const squatter = createServer().listen(0, "127.0.0.1");
  await once(squatter, "listening");
  onTestFinished(() => void squatter.close());
  mkdirSync(directory, { recursive: true });
  writeFileSync(join(directory, `temporal-${CLI_VERSION}.db`), "");
  writeFileSync(join(directory, "port"), String(squatter.address().port));
  const server = await joinEmbeddedServer(directory, quiet);
  expect(await answers(server.address).finally(server.leave)).toBe(true);
});

test("the server stops by itself when its only user is killed", async () => {
  const { start, data } = await scene({ chunks: 10 });
  const worker = start(["worker"]);
  await until(() => worker.output.stderr.includes("ready"));
  expect(runningEmbeddedServer(join(data, "temporal"))).toMatch(/^127\.0\.0\.1:\d+$/);
  worker.child.kill("SIGKILL");
  await until(() => !runningEmbeddedServer(join(data, "temporal")));
});

test("a server whose starter was killed lives for as long as its other user does", async () => {
  const { start, data } = await scene({ chunks: 10 });
  const directory = join(data, "temporal");
  const starter = start(["worker"]);
  await until(() => starter.output.stderr.includes("ready"));
  const pid = readFileSync(join(directory, "pid"), "utf8");
  const keeperRuns = () =>
    execFileSync("ps", ["-axo", "args="], { encoding: "utf8" }).includes(`keeper.js ${directory} ${pid.trim()}`);
  const other = start(["worker"]);
  await until(() => other.output.stderr.includes("ready"));
  expect(keeperRuns()).toBe(false);

  starter.child.kill("SIGKILL");
  await until(keeperRuns);
  expect(await answers(runningEmbeddedServer(directory))).toBe(true);
  expect(readFileSync(join(directory, "pid"), "utf8")).toBe(pid);
  other.child.kill("SIGKILL");
  await until(() => !runningEmbeddedServer(directory) && !keeperRuns());
});

test("without pip the server comes from Temporal's download; failing that, the error names the ways out", async () => {
  const root = folder();
  writeFileSync(join(root, "temporal"), "the program");
  const archive = execFileSync("tar", ["-czf", "-", "temporal"], { cwd: root });
  const downloads = createServer((request, response) => {
    if (request.url.startsWith("/down")) response.statusCode = 503;
    response.end(request.url === "/archive" ? archive : JSON.stringify({ archiveUrl: `${url}/archive` }));
  }).listen(0, "127.0.0.1");
  await once(downloads, "listening");
  onTestFinished(() => downloads.close().closeAllConnections());
  const url = `http://127.0.0.1:${downloads.address().port}`;

  const env = { XDG_CACHE_HOME: join(root, "cache"), PATH: join(root, "nothing") };
  await expect(findTemporalBinary(quiet, env, `${url}/down`)).rejects.toThrow(
    /answered 503.*TEMPORAL_CLI_PATH.*--in-process/,
  );
  expect(readFileSync(await findTemporalBinary(quiet, env, url), "utf8")).toBe("the program");
  await expect(findTemporalBinary(quiet, { ...env, TEMPORAL_CLI_PATH: root }, url)).rejects.toThrow(/is not a program/);
});
