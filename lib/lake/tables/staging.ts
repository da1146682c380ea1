// Turns a reply into a Parquet file while other searches are waiting, which leaves little for publishing to do.
import { convertToRows, tag } from "../../bigdata/rows.js";
import type { Document } from "../../bigdata/schemas.js";
import type { Basket, Job } from "../../planning/task.js";
import type { Lake } from "../lake.js";
import type { ScreenFolder } from "../screens.js";
import { Engine } from "../sql/engine.js";
import { jsonLines, TABLES, writeParquet } from "./columns.js";

const IDLE_MS = 15_000;
/** JSON.stringify writes half an emoji as an escape, for which DuckDB would refuse the whole file. */
const LONE_SURROGATE = /\\ud[89a-f]/;

interface Stager {
  engine: Promise<Engine>;
  /** Files are converted one at a time, so memory does not grow with the number of searches in flight. */
  last: Promise<unknown>;
  idle?: NodeJS.Timeout;
}

const stagers = new WeakMap<Lake, Stager>();

export async function stageRows(
  screen: ScreenFolder,
  job: Job,
  basket: Basket,
  documents: Document[],
  runId: string,
): Promise<{ from: string; repaired: number; tagged: number }> {
  const { ids, set } = await screen.companies();
  const asked = basket.scope.companies;
  const extra = { screen: screen.name, query_text: job.text, run_id: runId };
  let repaired = 0;
  const repair = (_key: string, value: unknown): unknown => {
    if (typeof value !== "string" || value.isWellFormed()) return value;
    repaired++;
    return value.toWellFormed();
  };
  const lines = convertToRows(tag(documents, set, asked, job.match)).map((chunk) => {
    const row = Object.assign(chunk, extra);
    if (job.method.basketFilteredEntities) {
      row.primary_entity_id = [row.primary_entity_id, ...row.entity_ids].find((id) => id && asked.includes(id)) ?? null;
    }
    const line = JSON.stringify(row);
    return LONE_SURROGATE.test(line) ? JSON.stringify(row, repair) : line;
  });
  // As text a reply takes several times its room in Parquet, so on a full disk only one is there at a time.
  for (let awaited: unknown; screen.lake.scratch.disk.hasFailed && awaited !== stagers.get(screen.lake)?.last; ) {
    awaited = stagers.get(screen.lake)?.last;
    await awaited;
  }
  const path = screen.lake.scratch.write(lines.join("\n"));
  // DuckDB sizes its buffers by this. A character takes three bytes at most.
  const longest = lines.reduce((most, line) => Math.max(most, 3 * line.length), 2 ** 21);
  return convert(screen.lake, path, longest).then((from) => ({ from, repaired, tagged: ids.length }));
}

function convert(lake: Lake, path: string, longestLine: number): Promise<string> {
  const stager = stagers.get(lake) ?? {
    engine: Engine.open({ scratch: lake.scratch, threads: 1, unordered: true, keepsFreed: "1MB" }),
    last: Promise.resolve(),
  };
  stagers.set(lake, stager);
  // One that could not be opened, on a full disk say, must not serve later replies.
  stager.engine.catch(() => stagers.get(lake) === stager && stagers.delete(lake));
  // Not among the engine's own files, since it may close before this one is stored.
  const to = lake.scratch.path();
  const converted = stager.last
    .then(async () => writeParquet(await stager.engine, "chunks", jsonLines(path, TABLES.chunks, longestLine), to))
    .finally(() => lake.scratch.remove(path));
  stager.last = converted.catch(() => lake.scratch.remove(to));
  clearTimeout(stager.idle);
  stager.idle = setTimeout(() => closeStager(lake), IDLE_MS).unref();
  return converted;
}

export async function closeStager(lake: Lake): Promise<void> {
  const stager = stagers.get(lake);
  if (!stager) return;
  stagers.delete(lake);
  clearTimeout(stager.idle);
  await stager.last;
  await stager.engine.then((engine) => engine.close()).catch(() => {});
}
