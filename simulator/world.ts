// A seeded corpus. Only who is named and when is stored; `render.ts` writes the words on demand.
import { DAY, windowOf } from "../lib/planning/windows.js";
import { type InventedCompany, inventCompanies } from "./companies.js";
import { seeded } from "./random.js";

export interface Shape {
  companies: number;
  /** About how many fall inside the range. */
  chunks: number;
  startDate: string;
  endDate: string;
  /** The exponent of the fall in volume by rank: higher gives the busiest companies more. */
  skew: number;
  /** The share of chunks that are near-duplicates, 0.02 unless given. */
  copies?: number;
  /** The share of documents that are indexed late, 0.02 unless given. */
  lateShare?: number;
}

export const SCENARIOS = {
  small: { companies: 120, chunks: 3000, startDate: "2024-02-01", endDate: "2024-03-15", skew: 0.9 },
  demo: { companies: 500, chunks: 12_000, startDate: "2025-01-01", endDate: "2025-06-30", skew: 0.9 },
  niche: { companies: 4700, chunks: 50_000, startDate: "2021-01-01", endDate: "2021-06-30", skew: 0.6 },
  broad: { companies: 4700, chunks: 150_000, startDate: "2025-03-01", endDate: "2025-06-01", skew: 1.05 },
  backfill: { companies: 8500, chunks: 1_500_000, startDate: "2021-01-01", endDate: "2025-12-31", skew: 1 },
} satisfies Record<string, Shape>;

export interface Story {
  n: number;
  /** Milliseconds since 1970. */
  time: number;
  /** The company in the headline. */
  lead: number;
  /** Indexed after the others, so it can be withheld. */
  late: boolean;
  passages: Passage[];
  planted?: Extra;
}

export interface Passage {
  n: number;
  story: Story;
  cnum: number;
  /** The companies that its text names. */
  named: number[];
  /** A near-duplicate: it is counted and ranked, and then dropped. */
  copy: boolean;
}

/** Documents that a test adds. */
export interface Extra {
  timestamp: string;
  /** Those that the first chunk names. */
  companies: string[];
  /** The companies of each further chunk. */
  moreChunks?: string[][];
  /** The first chunk always comes without its `cnum`. */
  unnumbered?: boolean;
  late?: boolean;
  /** Comes before the invented sentences. One with a lone `@` for its first company is the whole chunk. */
  text?: string;
  headline?: string;
  count?: number;
}

/** Content reaches this far past the range, so that a leaking window shows. */
const MARGIN_DAYS = 3;
const SILENT_SHARE = 0.2;

export class World {
  readonly companies: InventedCompany[];
  readonly indexOf: Map<string, number>;
  readonly stories: Story[] = [];
  /** For each company, the passages that name it in their text or headline, in order of time. */
  readonly timelines: Passage[][];
  #passages = 0;

  constructor(
    readonly shape: Shape,
    readonly seed: number,
  ) {
    this.companies = inventCompanies(shape.companies, seed);
    this.indexOf = new Map(this.companies.map(({ id }, index) => [id, index]));
    this.timelines = this.companies.map(() => []);
    this.#invent();
    this.#sort();
  }

  add(extras: readonly Extra[]): void {
    for (const extra of extras) {
      const chunks = [extra.companies, ...(extra.moreChunks ?? [])].map((ids) =>
        ids.flatMap((id) => this.indexOf.get(id) ?? []),
      );
      for (let copy = 0; copy < (extra.count ?? 1); copy++) {
        const story = this.#story(Date.parse(extra.timestamp), chunks[0]?.[0] ?? 0, extra.late ?? false);
        story.planted = extra;
        for (const named of chunks) this.#passage(story, named, false);
      }
    }
    this.#sort();
  }

  #invent(): void {
    const next = seeded(this.seed);
    const { copies = 0.02, lateShare = 0.02 } = this.shape;
    const { start, end } = windowOf(this.shape.startDate, this.shape.endDate);
    const days = (end + 1 - start) / DAY + 2 * MARGIN_DAYS;
    const first = start / DAY - MARGIN_DAYS;
    const pickCompany = picker(companyWeights(this.shape), next);
    // Day 0 was a Thursday.
    const pickDay = picker(
      Array.from({ length: days }, (_, day) => ([2, 3].includes((first + day) % 7) ? 0.35 : 1)),
      next,
    );

    while (this.#passages < (this.shape.chunks * days) / (days - 2 * MARGIN_DAYS)) {
      const lead = pickCompany();
      // A tenth of a company's news falls on its results days.
      const resultsDay = (lead * 37 + 11 + 91 * Math.floor(next() * Math.ceil(days / 91))) % days;
      const day = next() < 0.1 ? resultsDay : pickDay();
      const clock = next();
      const second = clock < 0.04 ? 0 : clock < 0.05 ? DAY - 1 : Math.floor((DAY * (next() + next() + next())) / 3);
      const story = this.#story(((first + day) * DAY + second) * 1000, lead, next() < lateShare);
      do {
        const named = new Set(next() < 0.02 ? [] : [lead]);
        while (next() < 0.24) named.add(pickCompany());
        this.#passage(story, [...named], next() < copies);
      } while (next() < 0.25);
    }
  }

  #story(time: number, lead: number, late: boolean): Story {
    const story = { n: this.stories.length, time, lead, late, passages: [] };
    this.stories.push(story);
    return story;
  }

  #passage(story: Story, named: number[], copy: boolean): void {
    const passage = { n: this.#passages++, story, cnum: 2 * story.passages.length + 1, named, copy };
    story.passages.push(passage);
    for (const company of new Set([story.lead, ...named])) this.timelines[company]?.push(passage);
  }

  #sort(): void {
    for (const timeline of this.timelines) timeline.sort((a, b) => a.story.time - b.story.time);
  }
}

function companyWeights({ companies, skew }: Shape): number[] {
  const active = Math.ceil(companies * (1 - SILENT_SHARE));
  return Array.from({ length: active }, (_, rank) => (rank + 1) ** -skew * (1 - rank / active) ** 0.5);
}

/** Draws indexes in proportion to their weights. */
function picker(weights: readonly number[], next: () => number): () => number {
  let total = 0;
  const edges = weights.map((weight) => {
    total += weight;
    return total;
  });
  return () => {
    const drawn = next() * total;
    return firstWhere(edges, (edge) => edge > drawn);
  };
}

/** Binary search for the first item that passes a test which all later items pass too. */
export function firstWhere<T>(items: readonly T[], test: (item: T) => boolean): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (test(items[middle] as T)) high = middle;
    else low = middle + 1;
  }
  return low;
}
