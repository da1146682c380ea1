// Adds the matched series of one part to the table `prices`, adjusted where the part has the factors.

import { inGroupsOf } from "../../basics/lists.js";
import type { Engine } from "../../lake/sql/engine.js";
import { CODES } from "../tables/numbers.js";
import { isCrspPrice } from "./fields.js";
import type { Matched } from "./matching.js";
import type { PriceTable } from "./price-tables.js";
import type { PriceColumn } from "./shape.js";

const COLUMNS_AT_ONCE = 500;
/** CRSP rounds its returns. One that differs from the prices' own move by more than this has a dividend or a split. */
const ROUNDING = 1e-4;

export async function loadPart(engine: Engine, part: PriceTable, matched: Matched): Promise<void> {
  const { table } = part;
  const idOf = ({ name }: { name: string }): string => matched.get(name)?.id ?? "";
  if (part.price) {
    const series = part.series.filter(idOf);
    await engine.run(
      "CREATE OR REPLACE TABLE wanted AS SELECT unnest($keys) AS key, unnest($ids) AS id, unnest($names) AS name",
      {
        keys: series.map(({ key }) => key),
        ids: series.map(idOf),
        names: series.map(({ name }) => name),
      },
    );
    const rows = `${table.layout.source} AS given JOIN wanted ON wanted.key = ${part.key}`;
    await loadLong(engine, part, part.price, rows);
  } else {
    const series = part.series.filter(idOf).map((one) => ({ ...one, id: idOf(one) }));
    await loadWide(engine, part, series);
  }
  await engine.run("DROP TABLE quoted; DROP TABLE quoted_days");
}

async function loadLong(engine: Engine, { table }: PriceTable, price: PriceColumn, rows: string): Promise<void> {
  const { date, column, field = "", divisor, multiplier, returns } = price;
  await table.learnNumbers(
    [column, divisor, multiplier, returns].flatMap((one) => one ?? []),
    rows,
  );
  const number = (one: number): string => table.number(one, `concat(name, ' on ', c${date})`);
  const given = isCrspPrice(field) ? `abs(nullif(uncoded(${number(column)}), 0))` : number(column);
  const divided = divisor === undefined ? given : `${given} / nullif(${number(divisor)}, 0)`;
  // Compustat leaves this empty for a company that has never paid a dividend.
  const adjusted = multiplier === undefined ? divided : `${divided} * coalesce(${number(multiplier)}, 1)`;
  const gain = returns === undefined ? "NULL::DOUBLE" : `1 + uncoded(${number(returns)})`;
  await engine.run(CODES);
  await table.load(
    "quoted",
    `FROM (SELECT c${date} AS written, id, ${adjusted} AS price, ${gain} AS gain FROM ${rows}) WHERE NOT isnan(price)`,
  );
  const dated = "quoted JOIN quoted_days USING (written)";
  const own = "OVER (PARTITION BY id ORDER BY date)";
  // A step is what a day's return has beyond the price's own move. Their product adjusts the price.
  const withReturns = `SELECT date, id, price * product(if(abs(step - 1) > ${ROUNDING} AND step > 0, step, 1)) ${own}
    FROM (SELECT *, gain * lag(price) ${own} / price AS step FROM ${dated})`;
  await engine.run(
    `INSERT INTO prices ${returns === undefined ? `SELECT date, id, price FROM ${dated}` : withReturns}`,
  );
}

async function loadWide(
  engine: Engine,
  { table }: PriceTable,
  series: (PriceColumn & { id: string; name: string })[],
): Promise<void> {
  const isText = await table.learnNumbers(series.map(({ column }) => column));
  const cell = ({ column }: PriceColumn): string => `c${column}::${isText ? "VARCHAR" : "DOUBLE"}`;
  const hasOneDate = series.every(({ date }) => date === series[0]?.date);
  // Thousands of columns at once do not fit in memory.
  const selects = inGroupsOf(series, COLUMNS_AT_ONCE).map((group, index) => {
    const slice = `[${index * COLUMNS_AT_ONCE + 1}:${index * COLUMNS_AT_ONCE + group.length}]`;
    const written = hasOneDate ? `c${group[0]?.date}` : `unnest([${group.map(({ date }) => `c${date}::VARCHAR`)}])`;
    return `SELECT ${written} AS written, unnest($ids${slice}) AS id, unnest($names${slice}) AS name, unnest([${group.map(cell)}]) AS cell FROM ${table.layout.source}`;
  });
  const price = isText ? "number(cell, concat(name, ' on ', written))" : "cell";
  await table.load(
    "quoted",
    `FROM (SELECT written, id, ${price} AS price FROM (${selects.join(" UNION ALL ")})) WHERE NOT isnan(price)`,
    {
      ids: series.map(({ id }) => id),
      names: series.map(({ name }) => name),
    },
  );
  await engine.run("INSERT INTO prices SELECT date, id, price FROM quoted JOIN quoted_days USING (written)");
}
