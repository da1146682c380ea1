// Records a lake and its workflow histories with a release, for later releases to open. Never record an old one again.
// Usage, after a build: node test/upgrade/record.mjs RELEASE/dist/client/bin.js test/fixtures/NAME.zip
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { hostname, tmpdir } from "node:os";
import { join, relative, resolve } from "node:path";
import { Client, Connection } from "@temporalio/client";
import { historyToJSON } from "@temporalio/common/proto-utils";
import { zipSync } from "fflate";
import { startSimulator } from "#dist/simulator/index.js";
import { joinEmbeddedServer } from "#dist/worker/embedded/server.js";

const WORLD = {
  seed: 7,
  companies: 60,
  chunks: 1500,
  startDate: "2024-02-20",
  endDate: "2024-03-10",
  withholdLate: true,
};
const QUESTIONS = {
  late: { startDate: "2024-02-27", endDate: "2024-03-03", chunkPercentage: 1 },
  sample: { startDate: WORLD.startDate, endDate: WORLD.endDate, chunkPercentage: 0.1 },
  budget: { startDate: WORLD.startDate, endDate: WORLD.endDate, chunkPercentage: 1 },
  open: { startDate: WORLD.startDate, endDate: WORLD.endDate, chunkPercentage: 1 },
};
const TEXT = "supply chain";

const [bin, archive] = process.argv.slice(2).map((path) => resolve(path));
if (!archive) throw new Error("Give the release's bin.js, and the archive to write.");
const cwd = mkdtempSync(join(tmpdir(), "smart-batching-record-"));
const data = join(cwd, "data");
const simulator = await startSimulator(WORLD);
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(BIGDATA|SMART_BATCHING|TEMPORAL(?!_CLI_PATH))_/.test(name)),
  ),
  BIGDATA_API_KEY: simulator.apiKey,
  BIGDATA_API_BASE_URL: simulator.url,
};
writeFileSync(join(cwd, "universe.csv"), `id\n${simulator.companies.map(({ id }) => id).join("\n")}\n`);

function start(args) {
  const child = spawn(process.execPath, [bin, ...args.map(String)], { cwd, env, stdio: ["ignore", "pipe", "inherit"] });
  const ended = Promise.all([child.stdout.toArray(), once(child, "close")]);
  return { child, printed: ended.then(([parts]) => Buffer.concat(parts).toString()) };
}

/** Runs a screen, killing it when it sends more than `mostSearches`, and returns what the service answered and billed. */
async function runScreen(name, flags = [], mostSearches = Number.POSITIVE_INFINITY) {
  const { startDate, endDate, chunkPercentage } = QUESTIONS[name];
  const searches = [];
  simulator.resetLedger();
  const { child, printed } = start([
    ...["run", "--name", name, "--universe", "universe.csv", "--text", TEXT, "--chunk-percentage", chunkPercentage],
    ...["--start-date", startDate, "--end-date", endDate, ...flags],
  ]);
  simulator.set({
    intercept({ endpoint, body }) {
      if (endpoint !== "search") return undefined;
      if (searches.length >= mostSearches) {
        child.kill("SIGKILL");
        return new Promise(() => {});
      }
      searches.push(body.query.filters);
      return undefined;
    },
  });
  await printed;
  return {
    question: { name, text: TEXT, ...QUESTIONS[name] },
    searches,
    billedChunks: simulator.ledger().billedChunks,
  };
}

async function readHistories() {
  const server = await joinEmbeddedServer(join(data, "temporal"), console.error);
  const connection = await Connection.connect({ address: server.address });
  // Stacks and workers' identities tell of the machine that recorded them.
  const clean = (key, value) =>
    key === "stackTrace" || (typeof value === "string" && value.includes(`@${hostname()}`)) ? "" : value;
  const histories = [];
  for await (const { workflowId, history } of new Client({ connection }).workflow.list().intoHistories()) {
    histories.push({ workflowId, history: JSON.parse(historyToJSON(history), clean) });
  }
  await connection.close();
  await server.leave();
  return histories;
}

/** Temporal's database is left out, since it names the host. */
function readLake() {
  const names = readdirSync(data, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(cwd, join(entry.parentPath, entry.name)))
    .filter((name) => !/^data\/(temporal|tmp)\/|\.lock$/.test(name));
  return Object.fromEntries(names.map((name) => [name, readFileSync(join(cwd, name))]));
}

try {
  const screens = {
    late: await runScreen("late"),
    sample: await runScreen("sample"),
    budget: await runScreen("budget", ["--max-units", 55]),
    // With one request at a time, the first reply is stored before the second search is sent.
    open: await runScreen("open", ["--max-workers", 1], 1),
  };
  const histories = await readHistories();
  const status = JSON.parse(await start(["status", "--json"]).printed);
  const files = {
    ...readLake(),
    "recorded.json": Buffer.from(JSON.stringify({ world: WORLD, screens, status, histories })),
  };
  for (const [name, content] of Object.entries(files)) {
    const found = [cwd, `@${hostname()}`, simulator.url, simulator.apiKey].find((text) => content.includes(text));
    if (found) throw new Error(`${name} holds ${found}, which does not belong in a fixture.`);
  }
  writeFileSync(archive, zipSync(files, { level: 9 }));
} finally {
  await simulator.close();
  rmSync(cwd, { recursive: true, force: true });
}
