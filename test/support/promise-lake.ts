// What the promise test sees of a lake. Only a location knows how it is stored, so another back end needs only another.
import { rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { Context } from "../../client/context.js";
import { statusOf } from "../../client/runs/status.js";
import { ScreenFolder } from "../../lib/lake/screens.js";
import { queryLake } from "../../lib/lake/sql/query.js";
import { cloudLocation } from "./servers.js";

export const SCREEN = "test";

/** `data` and `env` are what a command needs to find the lake, and `disk` is its folder on this machine. */
export function localLocation(cwd) {
  const data = join(cwd, "data");
  return {
    data,
    env: {},
    disk: data,
    deleteMonth: async (month) => rmSync(join(data, "chunks", SCREEN, `${month}.parquet`), { force: true }),
  };
}

export async function bucketLocation() {
  const { data, env, s3 } = await cloudLocation();
  return {
    data,
    env,
    disk: dirname(env.XDG_STATE_HOME),
    deleteMonth: (month) => s3.delete(`chunks/${SCREEN}/${month}.parquet`),
  };
}

export async function withContext({ data, env }, serviceEnv, work) {
  const context = new Context({ data, env: { ...serviceEnv, ...env } });
  try {
    return await work(context);
  } finally {
    await context.close();
  }
}

async function select(context, query) {
  const rows = [];
  await queryLake(await context.openLake(), query, (batch) => rows.push(...batch) >= 0);
  return rows;
}

/** The saved universe, what `status` calls covered for it, and the rows. */
export function readLake(location) {
  return withContext(location, {}, async (context) => {
    const screen = new ScreenFolder(await context.openLake(), SCREEN);
    const saved = await screen.read();
    // Making a plan saves no screen.
    if (!saved) return { universe: [], covered: [], rows: [] };
    const [{ screen_status }] = await statusOf(context, SCREEN);
    const rows = await select(context, "SELECT query_text, doc_id, chunk_index, entity_ids FROM chunks");
    return { universe: await screen.list(saved.universe), covered: screen_status.covered, rows };
  });
}

/** How many rows the two derived tables have, beyond what the chunks call for. */
export async function tableDifferences(location) {
  const query = `SELECT (SELECT count(*) FROM chunk_entities) - sum(len(entity_ids))::BIGINT AS chunk_entities,
    (SELECT count(*) FROM documents) - count(DISTINCT doc_id) AS documents FROM chunks`;
  const [differences] = await withContext(location, {}, (context) => select(context, query));
  return differences;
}
