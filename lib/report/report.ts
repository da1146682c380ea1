// All that a report shows: which companies are exposed to a theme, how, and on what evidence.
import { describeFilters } from "../bigdata/filters.js";
import type { Profiles } from "../lake/names.js";
import { dateOf } from "../planning/windows.js";
import { createCounts, withChunks } from "./counts.js";
import { type Evidence, evidenceOf } from "./evidence.js";
import { count, counted, warningsOf } from "./notes.js";
import { textOf } from "./score.js";
import {
  type CompanyRow,
  companyScores,
  type Grouping,
  type GroupRow,
  groupScores,
  type Trend,
  trendOf,
} from "./scores.js";
import type { Subject } from "./subject.js";

export interface Exposure {
  title: string;
  /** What a column is called. */
  subthemeWord: "Label" | "Search text";
  subthemes: { name: string; description: string; companies: number }[];
  facts: [name: string, value: string][];
  warnings: string[];
  isSample: boolean;
  overall: GroupRow;
  companies: CompanyRow[];
  /** Only groupings that are known for some company. */
  groups: { grouping: Grouping; rows: GroupRow[] }[];
  trend: Trend;
  evidence: Evidence[];
  /** The rows that the evidence would have if none were left out. */
  allEvidence: number;
}

const GROUPINGS = ["sector", "industry", "country"] as const;
const LONGEST_TITLE = 70;

export function exposureOf(subject: Subject, profiles: Profiles, mostEvidence: number): Promise<Exposure> {
  return withChunks(subject.screen, async (engine) => {
    await createCounts(engine, subject);
    const companies = await companyScores(engine, subject, profiles);
    const [overall] = await groupScores(engine, companies);
    if (!overall) throw new Error(`The screen "${subject.screen.name}" has no companies.`);
    const groups: Exposure["groups"] = [];
    for (const grouping of GROUPINGS.filter((name) => companies.some((company) => company[name]))) {
      groups.push({ grouping, rows: await groupScores(engine, companies, grouping) });
    }
    const evidence = await evidenceOf(engine, subject, companies, mostEvidence);
    const allEvidence = companies.flatMap(({ scores }) => scores).reduce((all, { stories }) => all + (stories ?? 0), 0);
    const warnings = warningsOf(subject, companies);
    if (groups.length === 0) {
      warnings.push(
        "There are no scores by sector or country, since none is known for these companies. They are looked up, for free, when there is a Bigdata.com key and the service answers.",
      );
    }
    if (evidence.length < allEvidence) {
      warnings.push(
        `The evidence is cut to ${count(evidence.length)} of ${count(allEvidence)} rows, the most relevant of each cell. The scores count them all.`,
      );
    }
    return {
      title: titleOf(subject),
      subthemeWord: subject.by === "label" ? "Label" : "Search text",
      subthemes: subject.subthemes.map(({ name, description }, subtheme) => {
        return { name, description, companies: companies.filter(({ scores }) => scores[subtheme]?.stories).length };
      }),
      isSample: subject.share < 1,
      facts: factsOf(subject, overall),
      trend: await trendOf(engine, subject),
      warnings,
      overall,
      companies,
      groups,
      evidence,
      allEvidence,
    };
  });
}

function titleOf({ labelling, screen }: Subject): string {
  return labelling?.theme && labelling.theme.length <= LONGEST_TITLE ? labelling.theme : screen.name;
}

function factsOf(subject: Subject, overall: GroupRow): Exposure["facts"] {
  const { screen, saved, window, by, labelling } = subject;
  const facts: Exposure["facts"] = [
    ["Period", `${dateOf(window.start)} to ${dateOf(window.end)}`],
    ["Companies", `${count(overall.exposed)} of ${count(overall.companies)} have a story`],
    ["Distinct stories", textOf(overall.total)],
    ["Searched for", saved.texts.map((text) => text ?? "everything").join("; ")],
  ];
  if (labelling?.theme && labelling.theme !== titleOf(subject)) facts.unshift(["Theme", labelling.theme]);
  if (describeFilters(saved.filters) !== describeFilters({})) facts.push(["Filters", describeFilters(saved.filters)]);
  if (by === "label") facts.push(["Labelled by", `"${labelling?.model?.name}", a model whose labels can be wrong`]);
  return [...facts, ["Screen", `${screen.name}, as of ${dateOf(Date.now() / 1000)}`]];
}

export function describeCoverage(
  { missingDays, droppedDays, unlabelled, chunks }: CompanyRow,
  { isSample }: Exposure,
): string {
  const days = missingDays > 0 && `${counted(missingDays, "day")} not fetched`;
  const dropped = droppedDays > 0 && `${counted(droppedDays, "day")} dropped`;
  const labels = unlabelled > 0 && `${count(unlabelled)} of ${count(chunks)} not labelled`;
  return [isSample && "Sample", days, dropped, labels].filter(Boolean).join("; ") || "Full";
}

export const capitalised = (word: string): string => word.charAt(0).toUpperCase() + word.slice(1);
