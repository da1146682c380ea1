// A simulator, a folder and the built command, all cleared away when the test ends.
import { lstatSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, vi } from "vitest";
import { Context } from "../../client/context.js";
import { parseSettings } from "../../client/options/settings.js";
import { startRun } from "../../client/runs/start.js";
import { queryLake } from "../../lib/lake/sql/query.js";
import { startSimulator } from "../../simulator/index.js";
import { score } from "../../simulator/score.js";
import { runningEmbeddedServer } from "../../worker/embedded/server.js";
import { command, launch } from "./commands.js";
import { linkSharedTemporal } from "./servers/temporal.js";

export { BIN, cleanEnv, command, launch } from "./commands.js";

export const TEXT = "supply chain";
export const FAST = 600_000;

export const until = (check, timeout = 60_000) => vi.waitUntil(check, { timeout, interval: 20 });

export function folder() {
  const path = mkdtempSync(join(tmpdir(), "smart-batching-test-"));
  onTestFinished(async () => {
    const temporal = join(path, "data", "temporal");
    const isShared = lstatSync(temporal, { throwIfNoEntry: false })?.isSymbolicLink();
    if (!isShared) await until(() => !runningEmbeddedServer(temporal));
    rmSync(path, { recursive: true, force: true });
  });
  return path;
}

export const filesUnder = (root) =>
  readdirSync(root, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name));

/**
 * With a `location` from `servers.ts` the lake is in S3 and PostgreSQL. With `sharedTemporal` a lake in a folder joins
 * the Temporal server that is already running, which suits any test that neither stops it nor lists all its workflows.
 * The other options are the simulator's.
 */
export async function scene({ location, sharedTemporal = false, ...options } = {}) {
  const simulator = await startSimulator({ seed: 1, ...options });
  onTestFinished(() => simulator.close());
  const cwd = folder();
  const data = location?.data ?? join(cwd, "data");
  if (sharedTemporal && !location) await linkSharedTemporal(data);
  const lakeEnv = location && { ...location.env, SMART_BATCHING_DATA: data };
  const ids = simulator.companies.map(({ id }) => id);
  const { startDate, endDate, apiKey, url } = simulator;
  const env = {
    ...lakeEnv,
    BIGDATA_API_KEY: apiKey,
    BIGDATA_API_BASE_URL: url,
    BIGDATA_REQUESTS_PER_MINUTE: String(FAST),
  };
  const write = (name, content) => {
    writeFileSync(join(cwd, name), content);
    return name;
  };
  write("universe.csv", `id\n${ids.join("\n")}\n`);

  const start = (args, extraEnv = {}) => launch(args, { cwd, env: { ...env, ...extraEnv } });
  const open = (extraEnv = {}) => {
    const context = new Context({ data, env: { ...env, ...extraEnv } });
    onTestFinished(() => context.close());
    return context;
  };
  const settings = (changes = {}) =>
    parseSettings(
      { name: "test", universe: ids, text: TEXT, startDate, endDate, chunkPercentage: 1, ...changes },
      String,
    );
  const sql = async (query) => {
    const context = new Context({ data, env: { ...lakeEnv } });
    const rows = [];
    await queryLake(await context.openLake(), query, (batch) => rows.push(...batch) >= 0).finally(() =>
      context.close(),
    );
    return rows;
  };
  const scored = async (filter = {}, where = "true") =>
    score(simulator.truth(filter), await sql(`SELECT doc_id, chunk_index, entity_ids FROM chunks WHERE ${where}`));

  return {
    simulator,
    cwd,
    data,
    ids,
    env,
    write,
    start,
    open,
    settings,
    sql,
    scored,
    cli: (args, extraEnv = {}) => command(args, { cwd, env: { ...env, ...extraEnv } }),
    read: (name) => readFileSync(join(cwd, name), "utf8"),
    /** The arguments of a complete run. Later flags override them. */
    runArgs: (...more) => [
      ...["run", "--name", "test", "--universe", "universe.csv", "--text", TEXT, "--chunk-percentage", 1],
      ...["--start-date", startDate, "--end-date", endDate, "--json", ...more],
    ],
    /** A complete run in this process, without Temporal. */
    async run(changes = {}) {
      const context = open();
      const handle = await startRun(context, "run", settings({ inProcess: true, ...changes }));
      return handle.result().finally(() => context.close());
    },
    async expectWhole(filter = {}, where = "true") {
      const result = await scored(filter, where);
      expect(result.truth).toBeGreaterThan(0);
      expect(result).toMatchObject({ missing: 0, duplicates: 0, outside: 0, misattributed: 0 });
      return result;
    },
    searches: () => simulator.ledger().byEndpoint.search ?? 0,
    /** From now on, collects the searches that leave out no documents, and so are no audits. */
    recordBaskets() {
      const queries = [];
      const isBasket = ({ endpoint, body }) => endpoint === "search" && !body.query.filters.document;
      simulator.set({ intercept: (request) => void (isBasket(request) && queries.push(request.body.query)) });
      return queries;
    },
  };
}

/** Holds the requests that `matches` picks until `release` is called. */
export function holdRequests(simulator, matches) {
  let release: () => void;
  const released = new Promise<undefined>((resolve) => {
    release = () => resolve(undefined);
  });
  const hold = { count: 0, release: () => release() };
  simulator.set({
    intercept(request) {
      if (!matches(request, hold.count)) return undefined;
      hold.count++;
      return released;
    },
  });
  onTestFinished(hold.release);
  return hold;
}
