// Where a release is recorded: a folder, the simulators, a webhook, and the release's own command.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { hostname, tmpdir } from "node:os";
import { join, relative, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Client, Connection } from "@temporalio/client";
import { historyToJSON } from "@temporalio/common/proto-utils";
import { startSimulator } from "#dist/simulator/index.js";
import { startModel } from "#dist/simulator/model/server.js";
import { joinEmbeddedServer } from "#dist/worker/embedded/server.js";

export const WORLD = { seed: 7, companies: 8, chunks: 40, startDate: "2024-02-24", endDate: "2024-03-04" };
const OWN_SETTINGS = /^(BIGDATA|OPENAI|SMART_BATCHING|TEMPORAL(?!_CLI_PATH))_/;

export async function until(what, check) {
  const deadline = Date.now() + 120_000;
  while (!(await check())) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${what}.`);
    await sleep(100);
  }
}

export async function openStage(release) {
  const bin = resolve(release, "dist/client/bin.js");
  const cwd = mkdtempSync(join(tmpdir(), "smart-batching-record-"));
  const simulator = await startSimulator(WORLD);
  const model = await startModel();
  const webhook = await startWebhook();
  const env = {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !OWN_SETTINGS.test(name))),
    ...model.env,
    BIGDATA_API_KEY: simulator.apiKey,
    BIGDATA_API_BASE_URL: simulator.url,
    BIGDATA_REQUESTS_PER_MINUTE: "600000",
    SMART_BATCHING_TOKEN: "the-token-of-the-recording",
    WEBHOOK: webhook.url,
  };
  const started = [];

  function start(args) {
    console.error(`smart-batching ${args.join(" ")}`);
    const stdio = ["ignore", "pipe", "inherit"];
    const child = spawn(process.execPath, [bin, ...args.map(String), "--json"], { cwd, env, stdio });
    const running = { child, printed: "", ended: once(child, "close") };
    child.stdout.setEncoding("utf8").on("data", (text) => {
      running.printed += text;
    });
    started.push(running);
    return running;
  }

  async function command(args, expectedCode = 0) {
    const running = start(args);
    const [code] = await running.ended;
    if (code !== expectedCode) throw new Error(`${args[0]} ended with ${code}: ${running.printed}`);
    return JSON.parse(running.printed);
  }

  async function killAll() {
    for (const { child } of started) child.kill("SIGKILL");
    await Promise.all(started.map(({ ended }) => ended));
  }

  /** The temporary folder's name may stay, since documents are stored with their paths. */
  function refusePrivate(path, content) {
    const texts = [resolve(release), `@${hostname()}`, simulator.url, simulator.apiKey, model.env.OPENAI_API_KEY];
    const found = texts.find((text) => content.includes(text));
    if (found) throw new Error(`${path} holds ${found}, which does not belong in a fixture. Do not commit it.`);
  }

  return {
    simulator,
    model,
    webhook,
    token: env.SMART_BATCHING_TOKEN,
    start,
    command,
    killAll,
    refusePrivate,
    write: (name, content) => writeFileSync(join(cwd, name), content),
    read: (name) => readFileSync(join(cwd, name), "utf8"),
    readFiles: () => readFiles(cwd),
    readTemporal: () => readTemporal(join(cwd, "data", "temporal")),
    async close() {
      await killAll();
      webhook.close();
      await Promise.all([simulator.close(), model.close()]);
      rmSync(cwd, { recursive: true, force: true });
    },
  };
}

async function startWebhook() {
  const webhook = { posts: 0, url: "", close: () => server.close() };
  const server = createServer((_request, response) => {
    webhook.posts++;
    response.end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  webhook.url = `http://127.0.0.1:${server.address().port}/`;
  return webhook;
}

/** Temporal's database is left out, since it names the host. */
function readFiles(cwd) {
  const names = readdirSync(cwd, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(cwd, join(entry.parentPath, entry.name)))
    .filter((name) => !/^data\/(temporal|tmp)\/|\.lock$/.test(name));
  return Object.fromEntries(names.map((name) => [name, readFileSync(join(cwd, name))]));
}

/** Stacks and workers' identities tell of the machine that recorded them. */
function withoutMachine(key, value) {
  const namesHost = typeof value === "string" && value.includes(`@${hostname()}`);
  return key === "stackTrace" || namesHost ? "" : value;
}

async function readTemporal(directory) {
  const server = await joinEmbeddedServer(directory, console.error);
  const connection = await Connection.connect({ address: server.address });
  try {
    const client = new Client({ connection });
    const histories = [];
    for await (const { workflowId, history } of client.workflow.list().intoHistories()) {
      histories.push({ workflowId, history: JSON.parse(historyToJSON(history), withoutMachine) });
    }
    const schedules = [];
    for await (const { scheduleId } of client.schedule.list()) {
      const { spec, action, policies, memo } = await client.schedule.getHandle(scheduleId).describe();
      const { type, workflowType, workflowId, taskQueue, args } = action;
      schedules.push({ scheduleId, spec, policies, memo, action: { type, workflowType, workflowId, taskQueue, args } });
    }
    return { histories, schedules };
  } finally {
    await connection.close();
    await server.leave();
  }
}
