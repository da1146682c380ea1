// One cell of a heat map. The workbook, the page and the explorer all show it in the same way.

/** How much of what a score is about has been fetched and, where there are labels, labelled. Or all of it was dropped. */
export type Coverage = "full" | "partial" | "none" | "dropped";

export interface Score {
  /** Distinct stories. Null where nothing is covered, and a lower bound where only a part is. */
  stories: number | null;
  coverage: Coverage;
}

export const NOT_COVERED = "n/c";
export const LEGEND = `"0" means that no story was found, "3+" that there may be more since some days or labels are missing or dropped, "${NOT_COVERED}" not covered, and "dropped" removed on purpose.`;

/** From the fewest stories to the most, each with a colour of text that can be read on it. */
export const SHADES = [
  { fill: "E6F0FC", color: "1B1F27" },
  { fill: "C2DAF6", color: "1B1F27" },
  { fill: "8FBAEC", color: "1B1F27" },
  { fill: "2F74D0", color: "FFFFFF" },
  { fill: "17478C", color: "FFFFFF" },
] as const;

export function scoreOf(stories: number, coverage: Coverage): Score {
  if (coverage === "full" || coverage === "partial") return { stories, coverage };
  return stories > 0 ? { stories, coverage: "partial" } : { stories: null, coverage };
}

export function coverageOfAll(parts: readonly Coverage[]): Coverage {
  if (parts.length > 0 && parts.every((part) => part === "dropped")) return "dropped";
  if (parts.every((part) => part === "none" || part === "dropped")) return "none";
  return parts.every((part) => part === "full") ? "full" : "partial";
}

export function textOf({ stories, coverage }: Score): string {
  if (coverage === "dropped") return "dropped";
  return stories === null ? NOT_COVERED : `${stories.toLocaleString("en-US")}${coverage === "partial" ? "+" : ""}`;
}

export function highestIn(rows: readonly { scores: readonly Score[] }[]): number {
  return rows.reduce((most, { scores }) => Math.max(most, ...scores.map(({ stories }) => stories ?? 0)), 1);
}

/** An index into `SHADES`, or -1 without a story. The scale is a root, so that one busy company does not pale the rest. */
export function shadeOf({ stories }: Score, highest: number): number {
  return Math.ceil(SHADES.length * Math.sqrt((stories ?? 0) / highest)) - 1;
}
