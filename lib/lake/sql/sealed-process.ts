// Answers one query of `sealedQuery`. DuckDB's own limits miss what a single function allocates, hence the watchdog.
import { json } from "node:stream/consumers";
import { type DuckDBConnection, DuckDBInstance, StatementType } from "@duckdb/node-api";
import { messageOf } from "../../basics/errors.js";
import { startWatchdog } from "../../system/watchdog.js";
import { exactPath, literal } from "./engine.js";
import { batchesOf, type Row } from "./query.js";
import { viewOf } from "./read.js";
import type { SealedRequest, SealedResult } from "./sealed-query.js";
import { checkSelect } from "./sealed-sql.js";

async function open({ files, limits }: SealedRequest): Promise<DuckDBConnection> {
  const instance = await DuckDBInstance.create(":memory:", {
    autoinstall_known_extensions: "false",
    autoload_known_extensions: "false",
    memory_limit: `${Math.floor((0.6 * limits.bytes) / 2 ** 20)}MB`,
    temp_directory: "",
    threads: "2",
  });
  const connection = await instance.connect();
  const paths = files.flatMap(([, own]) => own).flatMap((path) => [path, exactPath(path)]);
  await connection.run(`
    ${files.map(([table, own]) => `${viewOf(table, own)};`).join("\n")}
    SET GLOBAL TimeZone = 'UTC';
    SET allowed_paths = [${[...new Set(paths)].map(literal)}];
    SET enable_external_access = false;
    SET lock_configuration = true`);
  return connection;
}

async function answer(request: SealedRequest): Promise<SealedResult> {
  const { sql, limits } = request;
  const connection = await open(request);
  const parsed = await connection.runAndReadAll("SELECT json_serialize_sql($sql::VARCHAR)", { sql });
  checkSelect(JSON.parse(String(parsed.getRows()[0]?.[0])));
  // An allowed path could be written to as well, so the binder must agree that this only selects.
  const statement = await connection.prepare(sql);
  if (statement.statementType !== StatementType.SELECT) throw new Error("Only a SELECT is allowed.");
  const result = await statement.stream();
  const columns = result.deduplicatedColumnNames();
  const rows: Row[] = [];
  let characters = 0;
  for await (const batch of batchesOf(result)) {
    for (const row of batch) {
      characters += JSON.stringify(row).length;
      if (rows.length >= limits.rows || characters > limits.characters) return { columns, rows, isCut: true };
      rows.push(row);
    }
  }
  return { columns, rows, isCut: false };
}

const request = (await json(process.stdin)) as SealedRequest;
startWatchdog(request.limits);
const reply = await answer(request).catch((error: unknown) => ({ error: messageOf(error).slice(0, 2000) }));
process.stdout.write(JSON.stringify(reply), () => process.exit());
