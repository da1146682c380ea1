// The baseline without planning: ten companies a month a request. Arguments: text, start and end.
import { writeFileSync } from "node:fs";
import {
  convertToRows,
  deduplicateDocuments,
  executeSearch,
  resolveUniverse,
  type SearchPlan,
} from "../client/library/index.js";
import { groupBy, inGroupsOf } from "../lib/basics/lists.js";
import { buildSearchQuery, optionsFor } from "../lib/bigdata/payloads.js";
import { scopeOf } from "../lib/planning/task.js";
import { dateOf, daysOf, span, windowOf } from "../lib/planning/windows.js";

const [text = "", startDate = "", endDate = ""] = process.argv.slice(2);
const months = [
  ...groupBy(daysOf(windowOf(startDate, endDate)), ({ start }) => dateOf(start).slice(0, 7)).values(),
].map(span);
const baskets = inGroupsOf(await resolveUniverse("universe.csv"), 10)
  .flatMap((companies) => months.map((month) => optionsFor(text, {}, scopeOf(companies, month))))
  .map((options, index) => ({ basket_id: String(index), query: buildSearchQuery({ ...options, maxChunks: 1000 }) }));
const documents = await executeSearch({ baskets } as SearchPlan, { overwriteChunksPerBasket: 1000 });
const rows = convertToRows(deduplicateDocuments(documents));
console.log("MEASURED");
writeFileSync(
  "rows.jsonl",
  rows.map(({ chunk_text: _, detections: __, ...row }) => `${JSON.stringify(row)}\n`).join(""),
);
