// Narrows the subject to a handful of chunks, so that one cheap search can fetch all of them.
import { ApiError } from "../../lib/paying/errors.js";
import type { Scope } from "../../lib/planning/task.js";
import { countIn, dateOf, daysOf, divide, type Series, type Window } from "../../lib/planning/windows.js";
import { Untestable } from "./check.js";
import type { Mentions, Probe } from "./probe.js";
import type { Subject } from "./subject.js";

/** A chunk can cost six cents on a key that is billed by tokens. */
const MOST_CHUNKS = 10;
/** Fewer could all be near-duplicates. */
const FEWEST_CHUNKS = 6;
const PARTNERS_TRIED = 3;
/** Enough to bring a day down to a few seconds. */
const MOST_HALVINGS = 14;

export interface Counted {
  scope: Scope;
  counted: number;
}

export async function findSmallScope(
  probe: Probe,
  subject: Subject,
  mentions: () => Promise<Mentions>,
): Promise<Counted> {
  const found: Counted[] = [];
  // Whole days come first, since counts inside a day have a check of their own.
  const ways = [
    async () => fewDays(subject.scope, subject.series),
    () => withPartner(probe, subject, mentions),
    () => partOfDay(probe, subject),
  ];
  for (const way of ways) {
    const small = await way();
    if (small && small.counted >= Math.min(FEWEST_CHUNKS, subject.chunks)) return small;
    if (small) found.push(small);
  }
  const [best] = found.sort((a, b) => b.counted - a.counted);
  if (best) return best;
  throw new Untestable("The companies are too busy for a small search. Give quieter ones with --universe.");
}

/** The stretch of days with the most chunks that still fit. */
function fewDays(scope: Scope, series: Series): Counted | undefined {
  const chunksOn = (day: Window): number => series[dateOf(day.start)] ?? 0;
  const days = daysOf(scope.window).filter((day) => chunksOn(day) > 0);
  let best: Counted | undefined;
  for (const [index, first] of days.entries()) {
    let counted = 0;
    for (const last of days.slice(index)) {
      counted += chunksOn(last);
      if (counted > MOST_CHUNKS) break;
      const window = { start: first.start, end: last.end };
      if (counted > (best?.counted ?? 0)) best = { scope: { ...scope, window }, counted };
    }
  }
  return best;
}

/** Few of a busy company's chunks also name some particular other one. */
async function withPartner(
  probe: Probe,
  { scope }: Subject,
  mentions: () => Promise<Mentions>,
): Promise<Counted | undefined> {
  try {
    const { companies = [] } = await mentions();
    const partners = companies
      .filter(({ total_chunks_count }) => total_chunks_count >= MOST_CHUNKS)
      .sort((a, b) => a.total_chunks_count - b.total_chunks_count);
    for (const { id } of partners.slice(0, PARTNERS_TRIED)) {
      const shared = { ...scope, alongside: id };
      const small = fewDays(shared, await probe.series(shared));
      if (small && small.counted >= FEWEST_CHUNKS) return small;
    }
  } catch (error) {
    // There is another way, which needs no co-mentions.
    if (!(error instanceof ApiError)) throw error;
  }
  return undefined;
}

/** Halves the quietest of the days that are too busy. */
async function partOfDay(probe: Probe, { scope, series }: Subject): Promise<Counted | undefined> {
  const [day] = daysOf(scope.window)
    .map((window) => ({ scope: { ...scope, window }, counted: countIn(series, window) }))
    .filter(({ counted }) => counted > MOST_CHUNKS)
    .sort((a, b) => a.counted - b.counted);
  let part = day;
  for (let halvings = 0; part && halvings < MOST_HALVINGS; halvings++) {
    const halves: Counted[] = [];
    for (const window of divide(part.scope.window, 2)) {
      halves.push({ scope: { ...scope, window }, counted: await probe.count({ ...scope, window }) });
    }
    const whole = part.counted;
    // Then counts cannot see inside a day.
    if (halves.every(({ counted }) => counted >= whole)) return undefined;
    halves.sort((a, b) => a.counted - b.counted);
    part = halves.find(({ counted }) => counted >= FEWEST_CHUNKS) ?? halves.at(-1);
    if (part && part.counted <= MOST_CHUNKS) return part;
  }
  return undefined;
}
