// The three search calls over a world.

import { groupBy, sum } from "../lib/basics/lists.js";
import type { RequestFilters, SearchRequest } from "../lib/bigdata/requests.js";
import { DAY, dateOf, wholeDays } from "../lib/planning/windows.js";
import { contentTest } from "./content-filters.js";
import { documentTest } from "./document-filter.js";
import { sourceOf } from "./kinds.js";
import { isWithheld, type Lateness } from "./late.js";
import { mix } from "./random.js";
import { rankerFor, renderStory, sentimentOf, textOf } from "./render.js";
import type { Settings } from "./settings.js";
import { addChunk, type Tokens } from "./tariff.js";
import { firstWhere, type Passage, type World } from "./world.js";

export function namedIn({ named, story }: Passage, where: string): readonly number[] {
  if (where === "BODY") return named;
  return where === "HEADLINE" ? [story.lead] : [...new Set([story.lead, ...named])];
}

function listed(filter: RequestFilters["source"], matches: (value: string) => boolean): boolean {
  return !filter || filter.values.some(matches) === (filter.mode === "INCLUDE");
}

export function matching(world: World, settings: Lateness & Partial<Settings>, filters: RequestFilters): Passage[] {
  const { timestamp, entity, category, source, sentiment } = filters;
  const indexes = (ids: string[]): number[] => ids.map((id) => world.indexOf.get(id) ?? -1);
  const [all, none] = [indexes(entity.all_of), new Set(settings.ignoreNoneOf ? [] : indexes(entity.none_of))];
  const isAllowed = settings.ignoreDocumentFilter ? () => true : documentTest(world, filters);
  const hasContent = contentTest(world, filters);
  const passes = (passage: Passage, named: readonly number[]): boolean => {
    const { story } = passage;
    const from = sourceOf(story);
    const excludable = settings.excludeByDocument ? story.passages.flatMap((other) => other.named) : named;
    return (
      !isWithheld(story, settings) &&
      isAllowed(story) &&
      all.every((company) => named.includes(company)) &&
      !excludable.some((company) => none.has(company)) &&
      listed(category, (value) => from.category === value || from.category.startsWith(`${value}_`)) &&
      listed(source, (value) => value === from.id) &&
      (sentiment?.ranges.some(({ min, max }) => min <= sentimentOf(passage) && sentimentOf(passage) <= max) ?? true) &&
      hasContent(passage)
    );
  };
  if (entity.any_of.length === 0) {
    return world.stories
      .filter(({ time }) => time >= timestamp.start && time <= timestamp.end)
      .flatMap((story) => story.passages)
      .filter((passage) => passes(passage, namedIn(passage, entity.search_in)));
  }
  const found = new Set<Passage>();
  for (const company of indexes(entity.any_of)) {
    const timeline = world.timelines[company] ?? [];
    const from = firstWhere(timeline, ({ story }) => story.time >= timestamp.start);
    const to = firstWhere(timeline, ({ story }) => story.time > timestamp.end);
    for (const passage of timeline.slice(from, to)) {
      const named = namedIn(passage, entity.search_in);
      if (named.includes(company) && passes(passage, named)) found.add(passage);
    }
  }
  return [...found];
}

export function search(world: World, settings: Settings, { query, response_detail }: SearchRequest) {
  const rank = rankerFor(query.text ?? "");
  const reranker = query.ranking_params?.reranker;
  const threshold = reranker?.enabled ? (reranker.threshold ?? 0) : 0;
  const kept = matching(world, settings, query.filters)
    .map((passage) => ({ passage, relevance: rank(passage) }))
    .sort((a, b) => b.relevance - a.relevance)
    .slice(0, Math.min(query.max_chunks, settings.replyCap))
    .filter(({ passage, relevance }) => !passage.copy && relevance >= threshold);
  const tokens: Tokens = {};
  const results = [...groupBy(kept, ({ passage }) => passage.story)].map(([story, hits]) => ({
    ...renderStory(world, story, response_detail === "extended"),
    chunks: hits.map(({ passage, relevance }) => {
      const isUnnumbered = story.planted?.unnumbered && passage === story.passages[0];
      const number = isUnnumbered ? {} : { cnum: passage.cnum };
      const written = textOf(world, passage);
      addChunk(tokens, story, written.text, settings);
      return { ...number, ...written, relevance, sentiment: sentimentOf(passage) };
    }),
  }));
  return { results, chunks: kept.length, tokens };
}

/** A count as the service reports it. What exists is never counted as nothing. */
function scaled(count: number, { countScale }: Settings): number {
  return count === 0 ? 0 : Math.max(1, Math.round(count * countScale));
}

export function volume(world: World, settings: Settings, { query: { filters } }: SearchRequest) {
  const days = wholeDays({ start: filters.timestamp.start / 1000, end: filters.timestamp.end / 1000 });
  const timestamp = settings.ignoreTimeOfDay
    ? { start: days.start * 1000, end: days.end * 1000 + 999 }
    : filters.timestamp;
  const passages = matching(world, settings, { ...filters, timestamp });
  const totals = (some: readonly Passage[]) => ({
    documents: scaled(new Set(some.map(({ story }) => story)).size, settings),
    chunks: scaled(some.length, settings),
    sentiment: sum(some, sentimentOf) / (some.length || 1),
  });
  const byDay = [...groupBy(passages, ({ story }) => Math.floor(story.time / 1000 / DAY))].sort(([a], [b]) => a - b);
  const series = byDay.map(([day, some]) => ({ date: dateOf(day * DAY), ...totals(some) }));
  // Each day is rounded by itself, and the total must still be their sum.
  const [documents, chunks] = [sum(series, (day) => day.documents), sum(series, (day) => day.chunks)];
  return { volume: series, total: { ...totals(passages), documents, chunks } };
}

export function comentions(world: World, settings: Settings, { query }: SearchRequest) {
  const passages = matching(world, settings, query.filters);
  const counts = new Map<number, number>();
  for (const passage of passages) {
    for (const company of namedIn(passage, query.filters.entity.search_in))
      counts.set(company, (counts.get(company) ?? 0) + 1);
  }
  const companies = [...counts].map(([index, count]) => ({
    kind: "companies",
    id: world.companies[index]?.id,
    count,
    index,
  }));
  // Other kinds of entity compete for the same places.
  const onlyCompanies = query.entity_categories.includes("companies") && !settings.ignoreEntityCategories;
  const concepts = Array.from({ length: onlyCompanies ? 0 : Math.min(900, passages.length >> 2) }, (_, index) => {
    return {
      kind: "concepts",
      id: `P${String(index).padStart(5, "0")}`,
      count: Math.ceil(passages.length / 3 / (index + 1)),
      index,
    };
  });
  const top = [...companies, ...concepts]
    .sort((a, b) => b.count - a.count || mix(a.index) - mix(b.index))
    .slice(0, query.limit);
  return Object.fromEntries(
    [...groupBy(top, ({ kind }) => kind)].map(([kind, some]) => [
      kind,
      some.map(({ id, count }) => ({ id, total_chunks_count: scaled(count, settings) })),
    ]),
  );
}
