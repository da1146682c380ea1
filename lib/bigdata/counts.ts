// Reads the replies of volume and co-mentions. A count that cannot be read must never pass for zero.
import { z } from "zod";
import { sum } from "../basics/lists.js";
import type { Usage } from "../paying/billing.js";
import { countIn, dateOf, daysOf, type Series, type Window } from "../planning/windows.js";
import { ChangedReply } from "./changes.js";
import type { QueryOptions } from "./payloads.js";
import { holdsData } from "./schemas.js";
import { readNumber, readTime } from "./values.js";

/** Either of a company's counts can be missing, so it takes this many without one to show a change. */
const FEWEST_COMPANIES_TO_TELL = 5;

interface Reply<T> {
  value: T;
  usage?: Usage | undefined;
}

const fields = z.record(z.string(), z.unknown());

export const volumeResults = z
  .looseObject({ volume: z.array(fields).nullish(), total: fields.nullish() })
  .refine(({ volume, total }) => volume !== undefined || total !== undefined);

export const comentionResults = z.looseObject({ companies: z.array(fields).nullish() });

export function seriesIn({ value, usage }: Reply<z.infer<typeof volumeResults>>, window: Window): Series {
  const changed = (field: string) => new ChangedReply(`a count by day has no readable \`${field}\``, usage);
  const total = readNumber(value.total?.chunks);
  const days = (value.volume ?? []).map(({ date, day, chunks, documents }) => ({
    date: readTime(date ?? day)?.slice(0, 10),
    chunks: readNumber(chunks) ?? (readNumber(documents) === 0 ? 0 : null),
  }));
  for (const field of ["date", "chunks"] as const) {
    // The total makes up for a few days that cannot be read.
    const unread = days.filter((day) => (day[field] ?? null) === null).length;
    if (unread > (total === null ? 0 : days.length / 2)) throw changed(field);
  }
  const { volume: _volume, total: _total, ...others } = value;
  const showsMore = Object.values(others).some(holdsData) || Boolean(readNumber(value.total?.documents));
  if (days.length === 0 && total === null && showsMore) throw changed("volume");

  const dates = daysOf(window).map(({ start }) => dateOf(start));
  const series: Series = {};
  for (const { date = "", chunks } of days) {
    if (chunks && dates.includes(date)) series[date] = (series[date] ?? 0) + chunks;
  }
  const listed = sum(days, ({ date, chunks }) => (date ? (chunks ?? 0) : 0));
  // A total above the series means that days were left out. Counting too few would cut baskets short.
  const unlisted = (total ?? 0) - Math.max(listed, countIn(series, window));
  if (unlisted > 0) for (const date of dates) series[date] = (series[date] ?? 0) + Math.ceil(unlisted / dates.length);
  return series;
}

/** Chunks by company. Companies outside the filter come with partial counts, and are left out. */
export function rankingIn(
  { value, usage }: Reply<z.infer<typeof comentionResults>>,
  { entities, match }: QueryOptions,
): Record<string, number> {
  const changed = (field: string) => new ChangedReply(`a count by company has no readable \`${field}\``, usage);
  const asked = new Set<unknown>(entities);
  const listed = value.companies ?? [];
  const namesAsked = (list: unknown): boolean => Array.isArray(list) && list.some((item) => asked.has(item?.id));
  if (!value.companies && Object.values(value).some(namesAsked)) throw changed("companies");
  if (listed.length > 0 && listed.every(({ id }) => id === undefined)) throw changed("id");

  const counted = listed.flatMap(({ id, total_chunks_count }) => {
    const count = readNumber(total_chunks_count);
    return count === null ? [] : [{ id: String(id), count }];
  });
  const mayLackCounts = match === "headline" || listed.length < FEWEST_COMPANIES_TO_TELL;
  if (counted.length === 0 && !mayLackCounts) throw changed("total_chunks_count");
  return Object.fromEntries(
    counted.filter(({ id, count }) => asked.has(id) && count > 0).map(({ id, count }) => [id, count]),
  );
}
