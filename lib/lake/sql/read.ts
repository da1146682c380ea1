// SQL over the published tables.

import type { Lake } from "../lake.js";
import { emptyTable, TABLE_NAMES, TABLES, type Table } from "../tables/columns.js";
import { partPaths } from "../tables/parts.js";
import { Engine, parquetFiles } from "./engine.js";

export interface ReadOptions {
  tables?: readonly Table[];
  /** Only this screen's rows. */
  screen?: string | undefined;
}

/** Runs `work` with a view for each table. The views show the files as they were at the start, whatever is published. */
export function withTables<T>(lake: Lake, options: ReadOptions, work: (engine: Engine) => Promise<T>): Promise<T> {
  return Engine.use({ scratch: lake.scratch }, async (engine) => {
    for (const [table, paths] of await tableFiles(engine, lake, options)) await engine.run(viewOf(table, paths));
    return work(engine);
  });
}

/** Each table's files, at paths that last as long as the engine. */
export async function tableFiles(engine: Engine, lake: Lake, options: ReadOptions): Promise<[Table, string[]][]> {
  const files: [Table, string[]][] = [];
  for (const table of options.tables ?? TABLE_NAMES) {
    const paths: string[] = [];
    for (const name of options.screen ? [options.screen] : await lake.files.folders(table)) {
      paths.push(...(await partPaths(engine, { lake, name }, table)));
    }
    files.push([table, paths]);
  }
  return files;
}

export const viewOf = (table: Table, paths: readonly string[]): string =>
  `CREATE VIEW ${table} AS FROM ${paths.length > 0 ? parquetFiles(paths) : emptyTable(TABLES[table])}`;
