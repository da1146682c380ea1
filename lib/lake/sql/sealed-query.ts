// SQL from someone who is not trusted. It runs in a process of its own, which can read the lake's tables and nothing else.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createRequire } from "node:module";
import { text } from "node:stream/consumers";
import { InputError } from "../../basics/errors.js";
import { limitPassed, type ProcessLimits } from "../../system/watchdog.js";
import type { Lake } from "../lake.js";
import type { Table } from "../tables/columns.js";
import { Engine } from "./engine.js";
import type { Row } from "./query.js";
import { tableFiles } from "./read.js";

export interface QueryLimits extends ProcessLimits {
  rows: number;
  /** Of the rows as JSON. */
  characters: number;
}

export const QUERY_LIMITS: QueryLimits = { seconds: 30, bytes: 1500 * 2 ** 20, rows: 500, characters: 100_000 };

export interface SealedRequest {
  sql: string;
  files: [Table, string[]][];
  limits: QueryLimits;
}

export interface SealedResult {
  columns: string[];
  rows: Row[];
  /** Whether there were more than fit. */
  isCut: boolean;
}

export function sealedQuery(lake: Lake, sql: string, limits = QUERY_LIMITS): Promise<SealedResult> {
  return Engine.use({ scratch: lake.scratch }, async (engine) => {
    const request: SealedRequest = { sql, files: await tableFiles(engine, lake, {}), limits };
    const script = createRequire(import.meta.url).resolve("#dist/lib/lake/sql/sealed-process.js");
    const child = spawn(process.execPath, [script], { env: { SYSTEMROOT: process.env.SYSTEMROOT } });
    child.stdin.on("error", () => {}).end(JSON.stringify(request));
    const [printed, said, [code]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, "close")]);
    if (code !== 0)
      throw new InputError(`The query ${limitPassed(said, limits) ?? "crashed"}. Narrow it by screen or date.`);
    const answer: SealedResult | { error: string } = JSON.parse(printed);
    if ("error" in answer) throw new InputError(answer.error);
    return answer;
  });
}
