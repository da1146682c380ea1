import { join } from "node:path";
import { expect, test } from "vitest";
import { backtestPortfolio } from "../../client/library/backtest.js";
import { inWorkspace } from "../../lib/backtest/workspace.js";
import { literal } from "../../lib/lake/sql/engine.js";
import { folder } from "../support/scene.js";

async function backtestWithDamagedSchema(date) {
  const path = join(folder(), "panel.parquet");
  const row = `SELECT ${date} AS "DATE", 7203 AS SECURITY_ID, 0.01 AS RETURNS_T1, 1 AS s`;
  const note = `KV_METADATA {'ARROW:schema': '${btoa("not a schema")}'}`;
  await inWorkspace(undefined, ({ engine }) => engine.run(`COPY (${row}) TO ${literal(path)} (${note})`));
  return backtestPortfolio(path, { signalColumn: "s" });
}

test("a damaged Arrow schema is refused only where the days depend on it", async () => {
  await expect(backtestWithDamagedSchema("TIMESTAMPTZ '2024-01-04 00:00:00+09'")).rejects.toThrow("time zone");
  expect((await backtestWithDamagedSchema("DATE '2024-01-04'")).daily).toMatchObject([{ date: "2024-01-04" }]);
});
