// What a reader must know before trusting a report's figures.
import { sum } from "../basics/lists.js";
import { dateOf, dayCount, merge, subtract, type Window } from "../planning/windows.js";
import type { CompanyRow } from "./scores.js";
import { STORY_DAYS } from "./stories/stories.js";
import type { Subject } from "./subject.js";

const STRETCHES_NAMED = 4;

export const count = (value: number): string => value.toLocaleString("en-US");
export const counted = (value: number, one: string, many = `${one}s`): string =>
  `${count(value)} ${value === 1 ? one : many}`;

export const METHOD =
  `A score is a number of distinct stories. A story is a passage with its near-identical copies of the next ${STORY_DAYS} days, and counts on the day of the first. Two passages of one article are two stories. ` +
  "A story about several companies counts for each of them, and once in a sector, a country or the trend. " +
  "Scores are not adjusted for how much is usually written about a company. Days are in UTC.";

export function warningsOf(subject: Subject, companies: readonly CompanyRow[]): string[] {
  const { saved, by, labelling } = subject;
  const isInvented = saved.service === "demo";
  const warnings = [
    isInvented &&
      "This is the demo. Its companies and news are invented, and its model is a stand-in that only matches words.",
    describeSample(subject),
    describeHoles(subject, companies),
    subject.dropped.length > 0 &&
      `Some days were dropped on purpose, and count for nothing (${listed(subject.dropped)}).`,
    subject.unchecked.length > 0 &&
      `Some days have not been searched for late documents since their lookback passed (${listed(subject.unchecked)}).`,
    describeUnlabelled(companies),
    by === "text" &&
      labelling === undefined &&
      "The chunks have no labels, so a score counts all that a search text found, whether or not it is on the theme.",
    by === "text" &&
      labelling !== undefined &&
      "The screen's labels are not used here, so a score counts all that a search text found.",
  ];
  return warnings.filter((warning) => warning !== false);
}

function describeSample({ share }: Subject): string | false {
  if (share >= 1) return false;
  const size = share > 0 ? `as little as ${Number((100 * share).toFixed(2))}% of the chunks` : "a part of the chunks";
  return `This rests on a sample: ${size}, the most relevant and not random ones. Scores are not scaled up, and a zero does not show that there is no story.`;
}

function describeHoles({ subthemes, window, dropped }: Subject, companies: readonly CompanyRow[]): string | false {
  const lacking = companies.filter(({ missingDays }) => missingDays > 0).length;
  const holes = merge(subthemes.flatMap(({ holes }) => holes.map((hole) => hole.window)));
  const stretches = holes.flatMap((hole) => subtract(hole, dropped));
  if (lacking === 0 || stretches.length === 0) return false;
  const days = sum(stretches, dayCount);
  return `Not everything was fetched: ${count(lacking)} of ${counted(companies.length, "company", "companies")} lack some or all of ${count(days)} of the ${counted(dayCount(window), "day")} (${listed(stretches)}).`;
}

function listed(stretches: readonly Window[]): string {
  const named = stretches
    .slice(0, STRETCHES_NAMED)
    .map((stretch) =>
      dayCount(stretch) === 1 ? dateOf(stretch.start) : `${dateOf(stretch.start)} to ${dateOf(stretch.end)}`,
    );
  return `${named.join(", ")}${stretches.length > named.length ? ", and more" : ""}`;
}

function describeUnlabelled(companies: readonly CompanyRow[]): string | false {
  const lacking = companies.filter(({ unlabelled }) => unlabelled > 0);
  if (lacking.length === 0) return false;
  const unlabelled = lacking.reduce((total, company) => total + company.unlabelled, 0);
  const all = companies.reduce((total, { chunks }) => total + chunks, 0);
  return `Not everything is labelled: ${count(unlabelled)} of ${counted(all, "pair")} of a chunk and a company have no label, so the scores of ${counted(lacking.length, "company", "companies")} rest on only a sample of their chunks, or on none.`;
}
