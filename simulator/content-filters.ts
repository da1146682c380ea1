// The filters on what a document is and says: its type, filer, fiscal period, keywords and topics.
import { z } from "zod";
import type { RequestFilters } from "../lib/bigdata/requests.js";
import { filerOf, kindOf, periodOf, SUBTYPES } from "./kinds.js";
import { headlineOf, textOf, topicOf } from "./render.js";
import type { Passage, Story, World } from "./world.js";

const words = z.array(z.string()).default([]);
const terms = z.object({
  any_of: words,
  all_of: words,
  none_of: words,
  search_in: z.enum(["ALL", "BODY", "HEADLINE"]).default("ALL"),
});
const documentType = z
  .object({ type: z.enum(Object.keys(SUBTYPES)), subtypes: words })
  .refine(({ type, subtypes }) => subtypes.every((one) => SUBTYPES[type]?.includes(one)), "Unknown subtype");

const contentFilters = z.object({
  document_type: z.object({ mode: z.enum(["INCLUDE", "EXCLUDE"]), values: z.array(documentType) }).optional(),
  reporting_entities: words,
  reporting_periods: z
    .array(z.object({ fiscal_year: z.int(), fiscal_quarter: z.int().min(1).max(4).nullish() }))
    .default([]),
  keyword: terms.optional(),
  topic: terms.optional(),
});

type ContentFilters = z.infer<typeof contentFilters>;
type Terms = z.infer<typeof terms>;

export const contentFiltersOf = (filters: RequestFilters): ContentFilters => contentFilters.parse(filters);

/** Whether these filters of the request let a passage through. */
export function contentTest(world: World, filters: RequestFilters): (passage: Passage) => boolean {
  const { document_type, reporting_entities, reporting_periods, keyword, topic } = contentFiltersOf(filters);
  const filers = new Set(reporting_entities.map((id) => world.indexOf.get(id) ?? -1));
  const isFiled = (story: Story): boolean => {
    const filer = filerOf(story);
    return filer !== undefined && filers.has(filer);
  };
  return (passage) =>
    (filers.size === 0 || isFiled(passage.story)) &&
    (!document_type || hasType(passage.story, document_type)) &&
    (reporting_periods.length === 0 || isInPeriod(passage.story, reporting_periods)) &&
    (!topic || hasTopics(passage.story, topic)) &&
    (!keyword || hasKeywords(world, passage, keyword));
}

function hasType(story: Story, { mode, values }: NonNullable<ContentFilters["document_type"]>): boolean {
  const { type, subtype = "" } = kindOf(story);
  const isListed = values.some(
    (value) => value.type === type && (value.subtypes.length === 0 || value.subtypes.includes(subtype)),
  );
  return isListed === (mode === "INCLUDE");
}

function isInPeriod(story: Story, periods: ContentFilters["reporting_periods"]): boolean {
  const period = periodOf(story);
  if (!period) return false;
  return periods.some(
    ({ fiscal_year, fiscal_quarter }) =>
      fiscal_year === period.year && (!fiscal_quarter || fiscal_quarter === period.quarter),
  );
}

/** A topic is asked for by its path, such as `business,earnings`, or by the id that its detections carry. */
function hasTopics(story: Story, filter: Terms): boolean {
  const topic = topicOf(story);
  return satisfies(filter, (asked) => asked === topic || asked === `business,${topic}`);
}

/** A keyword matches whole words in their order, in any case. */
function hasKeywords(world: World, passage: Passage, filter: Terms): boolean {
  const places: string[] = [];
  if (filter.search_in !== "HEADLINE") places.push(spacedWords(textOf(world, passage).text));
  if (filter.search_in !== "BODY") places.push(spacedWords(headlineOf(world, passage.story)));
  return satisfies(filter, (keyword) => places.some((place) => place.includes(spacedWords(keyword))));
}

function spacedWords(text: string): string {
  const found = text.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [];
  return ` ${found.join(" ")} `;
}

function satisfies({ any_of, all_of, none_of }: Terms, has: (term: string) => boolean): boolean {
  return (any_of.length === 0 || any_of.some(has)) && all_of.every(has) && !none_of.some(has);
}
