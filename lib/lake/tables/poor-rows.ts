// Rows that lack their text or their companies, as releases stored them when the service had changed its replies.
import type { Match } from "../../planning/task.js";

/** Conditions in SQL on a row of `chunks`, which goes by the name `row`. */
export const lacksText = (row: string): string => `(coalesce(trim(${row}.chunk_text), '') = '')`;

export function lacksCompanies(row: string, match: Match | undefined): string {
  // A headline may match without showing its company, which is no fault of the reply.
  if (match === "headline" || match === "all") return "false";
  // A basket of one company tags its rows even without detections, and so misses the other companies that they name.
  return `(coalesce(len(${row}.${match === "filer" ? "entity_ids" : "detections"}), 0) = 0)`;
}

/** 0 for a sound row, and the higher the more it matters what the row lacks. */
export function lacksOf(row: string): string {
  const isEmpty = (list: string): string => `(coalesce(len(${row}.${list}), 0) = 0)`;
  const lacks = [`(${row}.chunk_relevance IS NULL)`, isEmpty("detections"), isEmpty("entity_ids"), lacksText(row)];
  return `(${lacks.map((lack, place) => `${2 ** place} * ${lack}::INTEGER`).join(" + ")})`;
}
