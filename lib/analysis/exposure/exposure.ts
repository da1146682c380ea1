// All that a report shows: which companies are exposed to a theme, how, and on what evidence.
import { describeFilters } from "../../bigdata/filters.js";
import type { Profiles } from "../../lake/names.js";
import { dateOf } from "../../planning/windows.js";
import { createCounts, withChunks } from "./counts.js";
import { type Evidence, evidenceOf } from "./evidence.js";
import { count, warningsOf } from "./notes.js";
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
  topicWord: "Label" | "Search text";
  topics: { name: string; description: string; companies: number }[];
  facts: [name: string, value: string][];
  warnings: string[];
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
        "There are no scores by sector or country, since none is known for these companies. With a Bigdata.com key they are looked up, for free.",
      );
    }
    if (evidence.length < allEvidence) {
      warnings.push(
        `The evidence is cut to ${count(evidence.length)} of ${count(allEvidence)} rows, the most relevant of each cell. The scores count them all.`,
      );
    }
    return {
      title: subject.labelling?.theme ?? subject.screen.name,
      topicWord: subject.by === "label" ? "Label" : "Search text",
      topics: subject.topics.map(({ name, description }, topic) => {
        return { name, description, companies: companies.filter(({ scores }) => scores[topic]?.stories).length };
      }),
      facts: factsOf(subject, overall),
      trend: await trendOf(engine, subject),
      ...{ warnings, overall, companies, groups, evidence, allEvidence },
    };
  });
}

function factsOf({ screen, saved, window, by, labelling }: Subject, overall: GroupRow): Exposure["facts"] {
  const facts: Exposure["facts"] = [
    ["Period", `${dateOf(window.start)} to ${dateOf(window.end)}`],
    ["Companies", `${count(overall.exposed)} of ${count(overall.companies)} have a story`],
    ["Distinct stories", textOf(overall.total)],
    ["Searched for", saved.texts.map((text) => text ?? "everything").join("; ")],
  ];
  if (describeFilters(saved.filters) !== describeFilters({})) facts.push(["Filters", describeFilters(saved.filters)]);
  if (by === "label")
    facts.push(["Labelled by", `the language model ${labelling?.model?.name ?? ""}, which can be wrong`]);
  return [...facts, ["Screen", `${screen.name}, as of ${dateOf(Date.now() / 1000)}`]];
}

/** Why a company's scores are no more than lower bounds. Empty if it is fully covered. */
export function describeLack({ missingDays, unlabelled, chunks }: CompanyRow): string {
  const days = missingDays > 0 && `${count(missingDays)} ${missingDays === 1 ? "day" : "days"} not fetched`;
  const labels = unlabelled > 0 && `${count(unlabelled)} of ${count(chunks)} not labelled`;
  return [days, labels].filter(Boolean).join("; ");
}

export const capitalised = (word: string): string => word.charAt(0).toUpperCase() + word.slice(1);
