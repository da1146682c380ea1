// The counts that only a quote needs. Each is paid for once a day: the screen keeps it, under the hash of its request.
import { z } from "zod";
import { inGroupsOf, sum } from "../../lib/basics/lists.js";
import type { Shared } from "../../lib/basics/shared.js";
import type { Filters } from "../../lib/bigdata/filters.js";
import { callPatiently } from "../../lib/bigdata/lookup.js";
import { buildVolumePayload, optionsFor } from "../../lib/bigdata/payloads.js";
import { DRAFT_LIFE_MS } from "../../lib/lake/runs/work.js";
import type { ScreenFolder } from "../../lib/lake/screens.js";
import type { Caller } from "../../lib/paying/caller.js";
import { ApiError } from "../../lib/paying/errors.js";
import { Stopped } from "../../lib/paying/pay.js";
import { halveCompanies } from "../../lib/planning/baskets/slicing.js";
import type { Scope } from "../../lib/planning/task.js";
import { countIn, dayCount } from "../../lib/planning/windows.js";
import { hashOf } from "../../lib/storage/files.js";

/** Somebody is waiting, and a quote can do without. */
const ATTEMPTS = 4;

const storedCounts = z.object({
  counts: z.record(z.string(), z.object({ chunks: z.number(), countedAt: z.number() })).default({}),
});

export interface Counted {
  text: string | null;
  filters: Filters;
  scope: Scope;
}

/** The counts could not be had. The message says why, as a clause. */
export class Uncounted extends Error {}

export class Counter {
  readonly #stored: Shared<z.infer<typeof storedCounts>>;

  constructor(
    screen: ScreenFolder,
    private readonly caller: Caller,
  ) {
    this.#stored = screen.records.shared(screen.key("counts.json"), storedCounts);
  }

  /** The chunks of all the questions together. */
  async total(questions: readonly Counted[]): Promise<number> {
    let total = 0;
    for (const group of inGroupsOf(questions, this.caller.limits.maxWorkers)) {
      // A count in flight is paid for, so it is awaited and kept even if another fails.
      for (const result of await Promise.allSettled(group.map((question) => this.#count(question)))) {
        if (result.status === "rejected") throw explained(result.reason);
        total += result.value;
      }
    }
    return total;
  }

  async #count(question: Counted): Promise<number> {
    const { text, filters, scope } = question;
    const key = hashOf(buildVolumePayload(optionsFor(text, filters, scope)));
    const known = (await this.#stored.read()).counts[key];
    if (known && isFresh(known)) return known.chunks;
    const chunks = await this.#ask(question);
    await this.#stored.update((stored) => {
      stored.counts = Object.fromEntries(Object.entries(stored.counts).filter(([, count]) => isFresh(count)));
      stored.counts[key] = { chunks, countedAt: Date.now() };
    });
    return chunks;
  }

  async #ask({ text, filters, scope }: Counted): Promise<number> {
    const { window } = scope;
    const options = optionsFor(text, filters, scope);
    const price = { units: 1, entries: dayCount(window) };
    try {
      const series = await callPatiently(
        this.caller,
        { endpoint: "volume", price, send: (api) => api.volume(options, window) },
        ATTEMPTS,
      );
      return countIn(series, window);
    } catch (error) {
      const isTooLarge = error instanceof ApiError && error.fault === "too_complex" && scope.companies.length > 1;
      if (!isTooLarge) throw error;
      const halves: number[] = [];
      for (const half of halveCompanies(scope)) halves.push(await this.#count({ text, filters, scope: half }));
      return sum(halves, Number);
    }
  }
}

const isFresh = ({ countedAt }: { countedAt: number }): boolean => Date.now() - countedAt <= DRAFT_LIFE_MS;

function explained(error: unknown): unknown {
  if (error instanceof Stopped) return new Uncounted("the budget does not cover the counts");
  return error instanceof ApiError ? new Uncounted(`a count failed (${error.message})`) : error;
}
