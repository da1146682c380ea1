import { writeFile } from "node:fs/promises";
import { formatUniverse } from "../../../lib/input/companies/universe.js";
import { writeOutput } from "../../../lib/storage/output.js";
import { plural, table } from "../../format.js";
import { limitsOf } from "../../options/settings.js";
import { describeUniverse, loadUniverse } from "../../runs/prepare.js";
import { type Handler, log } from "../invocation.js";

const COMPANIES_SHOWN = 5;

export const universe: Handler = async ({ args: [file = ""], flags, open, print }) => {
  const context = open({}, flags.local ? "local" : "api");
  const read = await loadUniverse(context, file, flags, limitsOf({}, context.env));
  describeUniverse(read, log, Number.POSITIVE_INFINITY);
  const { ids, names, skipped } = read;
  if (typeof flags.out === "string")
    await writeOutput(flags.out, undefined, (path) => writeFile(path, formatUniverse(read)));
  print({ ids, skipped }, () => [
    ...table(
      ["id", "name"],
      ids.slice(0, COMPANIES_SHOWN).map((id) => [id, names[id] ?? read.tickers[id]]),
    ),
    `${plural(ids.length, "company", "companies")}, ${plural(skipped.length, "row")} skipped`,
    ...(flags.out ? [`Saved ${flags.out}`] : []),
  ]);
};
