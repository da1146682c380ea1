// SQL over the published tables.
import { linkSync, mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { listNames } from "../storage/files.js";
import { Engine, parquetFiles } from "./engine.js";
import type { Lake } from "./lake.js";
import { emptyTable, partPaths, TABLES, type Table } from "./tables.js";

export const TABLE_NAMES = Object.keys(TABLES) as Table[];

export interface ReadOptions {
  tables?: readonly Table[];
  /** Only this screen's rows. */
  screen?: string | undefined;
}

/** Runs `work` with a view for each table. The views show the files as they were at the start, whatever is published. */
export async function withTables<T>(
  lake: Lake,
  options: ReadOptions,
  work: (engine: Engine) => Promise<T>,
): Promise<T> {
  const scratch = scratchFor(lake);
  try {
    return await Engine.use({ spillDirectory: join(scratch, "spill") }, async (engine) => {
      for (const table of options.tables ?? TABLE_NAMES) {
        const screens = options.screen ? [options.screen] : listNames(lake.path(table));
        const paths = screens
          .flatMap((screen) => partPaths(lake, table, screen))
          .map((path, index) => pin(path, join(scratch, `${table}-${index}`)));
        await engine.run(
          `CREATE VIEW ${table} AS FROM ${paths.length > 0 ? parquetFiles(paths) : emptyTable(TABLES[table])}`,
        );
      }
      return work(engine);
    });
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

/** A read-only lake can still be queried. */
function scratchFor(lake: Lake): string {
  try {
    const directory = lake.temporary();
    mkdirSync(directory);
    return directory;
  } catch {
    return mkdtempSync(join(tmpdir(), "smart-batching-"));
  }
}

/** DuckDB opens a file more than once in a query. A hard link keeps it the same file. */
function pin(path: string, link: string): string {
  try {
    linkSync(path, link);
    return link;
  } catch {
    return path;
  }
}
