import { ScreenFolder } from "../../../lib/lake/screens.js";
import { exportScreen } from "../../../lib/lake/sql/export.js";
import { queryLake, type Row } from "../../../lib/lake/sql/query.js";
import { plural, table } from "../../format.js";
import { type Handler, log, write } from "../invocation.js";

const ROWS_SHOWN = 1000;

export const query: Handler = async ({ args: [sql = ""], json, open, print }) => {
  const lake = await open().openLake();
  if (json) {
    // Row by row, since a result can be larger than memory.
    let separator = "[";
    await queryLake(lake, sql, async (rows) => {
      if (rows.length > 0) await write(separator + JSON.stringify(rows).slice(1, -1));
      if (rows.length > 0) separator = ",";
      return true;
    });
    return void (await write(separator === "[" ? "[]\n" : "]\n"));
  }
  const all: Row[] = [];
  let names: string[] = [];
  await queryLake(lake, sql, (rows, columns) => {
    names = columns;
    return all.push(...rows) <= ROWS_SHOWN;
  });
  const shown = all.slice(0, ROWS_SHOWN).map((row) => names.map((name) => row[name]));
  print(all, () => table(names, shown, names.length > 2 ? 60 : 200));
  if (all.length > ROWS_SHOWN) log(`These are the first ${plural(ROWS_SHOWN, "row")}. Add --json for all of them.`);
};

export const exportTo: Handler = async ({ args: [name = ""], flags, open, print }) => {
  const out = String(flags.out);
  const rows = await exportScreen(new ScreenFolder(await open().openLake(), name), out, flags.byEntity === true);
  print({ out, rows }, () => [`Wrote ${plural(rows, "row")} to ${out}`]);
};
