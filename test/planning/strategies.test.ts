import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { DAY, dateOf, windowOf } from "../../lib/planning/windows.js";
import { execute, jobOf, random } from "../support/model.js";

function world({ seed, companies: size, days, chunks: total, burst = 0 }) {
  const next = random(seed);
  const companies = Array.from({ length: size }, (_, index) => `C${String(index).padStart(5, "0")}`);
  const start = windowOf("2024-01-01", "2024-01-01").start;
  const window = { start, end: start + days * DAY - 1 };
  const pick = () => companies[Math.floor(size * next() ** 4)];
  const chunks = Array.from({ length: total }, () => ({
    time: next() < burst ? start + 3600 + Math.floor(next() * 600) : start + Math.floor(next() * days * DAY),
    companies: [...new Set([pick(), ...(next() < 0.3 ? [pick()] : [])])],
    copy: next() < 0.02,
  }));
  return { companies, window, chunks, wanted: chunks.filter(({ copy }) => !copy) };
}

const worlds = fc.record({
  seed: fc.nat(1e6),
  companies: fc.constantFrom(1, 3, 40, 520, 1300),
  days: fc.constantFrom(1, 2, 9, 120),
  chunks: fc.constantFrom(0, 30, 1500, 6000),
  burst: fc.constantFrom(0, 0.5),
});

describe("the default strategy at 100%", () => {
  test("fetches every chunk within the service's limits, whoever co-mentions leave out", () => {
    fc.assert(
      fc.property(
        worlds,
        fc.integer({ min: 1, max: 4 }),
        fc.boolean(),
        fc.boolean(),
        (shape, every, wholeDayCounts, exclusions) => {
          const { companies, window, chunks, wanted } = world(shape);
          const named = (id) => Number(id.slice(1)) % every !== 0;
          const job = jobOf({ companies, window, method: { exclusions } });
          const { fetched, tasks, gaps } = execute(job, chunks, { named, wholeDayCounts });
          expect(gaps).toEqual([]);
          expect(new Set(fetched).size).toBe(wanted.length);
          for (const { scope } of tasks) {
            expect(scope.companies.length + scope.excluded.length).toBeLessThanOrEqual(500);
            expect(scope.window.start >= window.start && scope.window.end <= window.end).toBe(true);
          }
        },
      ),
      { seed: 3, numRuns: 80 },
    );
  });

  test("fetches every chunk when counts are off or replies stop early", () => {
    fc.assert(
      fc.property(
        worlds,
        fc.constantFrom(0.5, 0.8, 1, 1.3),
        fc.constantFrom(250, 500, 1000),
        (shape, countScale, cap) => {
          const { companies, window, chunks, wanted } = world(shape);
          const { fetched, gaps } = execute(jobOf({ companies, window }), chunks, { countScale, cap });
          expect(gaps).toEqual([]);
          expect(new Set(fetched).size).toBe(wanted.length);
        },
      ),
      { seed: 8, numRuns: 60 },
    );
  });

  test("pays for no chunk twice while all companies fit one request", () => {
    const { companies, window, chunks, wanted } = world({ seed: 1, companies: 400, days: 20, chunks: 20_000 });
    expect(execute(jobOf({ companies, window }), chunks).fetched.length).toBe(wanted.length);
  });

  test("exclusions lower the bill of a large universe", () => {
    const { companies, window, chunks } = world({ seed: 2, companies: 3000, days: 60, chunks: 20_000 });
    const billed = (exclusions) => execute(jobOf({ companies, window, method: { exclusions } }), chunks).fetched.length;
    expect(billed(true)).toBeLessThan(0.96 * billed(false));
  });

  test("splits a crowded second by company, and reports the one company that still overflows", () => {
    const window = windowOf("2024-01-01", "2024-01-05");
    const time = window.start + 123_456;
    const crowd = (id, length) => Array.from({ length }, () => ({ time, companies: [id] }));
    const chunks = [...crowd("A", 1500), ...crowd("B", 900), ...crowd("C", 990)];
    const { fetched, gaps } = execute(
      jobOf({ companies: ["A", "B", "C"], window, method: { exclusions: false } }),
      chunks,
    );
    expect(gaps).toMatchObject([{ reason: "over_cap", companies: ["A"], window: { start: time, end: time } }]);
    expect(fetched.length).toBe(1000 + 900 + 990);
  });

  test("searches again when a reply near the cap shows that its count was too low", () => {
    const { companies, window, chunks, wanted } = world({ seed: 4, companies: 30, days: 10, chunks: 2500 });
    const stale = { kind: "search", scope: { companies, excluded: [], window }, expected: 800, basis: "measured" };
    const { fetched } = execute(jobOf({ companies, window, baskets: [stale] }), chunks);
    expect(new Set(fetched).size).toBe(wanted.length);
  });
});

describe("the default strategy below 100%", () => {
  test("asks each company and day once, for the same share of what is expected", () => {
    fc.assert(
      fc.property(worlds, fc.constantFrom(0.01, 0.1, 0.5, 0.99), (shape, percentage) => {
        const { companies, window, chunks } = world(shape);
        const { baskets, gaps } = execute(jobOf({ companies, window, percentage }), chunks, {
          named: (id) => id < "C00900",
        });
        const seconds = Object.fromEntries(companies.map((id) => [id, 0]));
        for (const { scope, expected, maxChunks } of baskets) {
          for (const id of scope.companies) seconds[id] += scope.window.end - scope.window.start + 1;
          expect(Math.abs(maxChunks - expected * percentage)).toBeLessThanOrEqual(1);
        }
        expect(new Set(Object.values(seconds))).toEqual(new Set([shape.days * DAY]));
        expect(gaps).toEqual([]);
      }),
      { seed: 5, numRuns: 60 },
    );
  });

  test("keeps the shares of companies and weeks when the ranking favours some", () => {
    const { companies, window, chunks } = world({ seed: 6, companies: 1200, days: 140, chunks: 40_000 });
    const favoured = (chunk) => String(chunk.companies) === companies[0] && chunk.time < window.start + 70 * DAY;
    const ranked = chunks.toSorted((a, b) => Number(favoured(b)) - Number(favoured(a)));
    const sample = [...new Set(execute(jobOf({ companies, window, percentage: 0.1 }), ranked).fetched)];
    const share = (list, test) => list.filter(test).length / list.length;
    const late = (chunk) => chunk.time >= window.start + 70 * DAY;
    const quiet = (chunk) => chunk.companies[0] > "C00600";
    expect(sample.length / chunks.length).toBeCloseTo(0.11, 1);
    expect(Math.abs(share(sample, late) - share(chunks, late))).toBeLessThan(0.03);
    expect(Math.abs(share(sample, quiet) - share(chunks, quiet))).toBeLessThan(0.03);
  });

  test("makes fewer searches than a complete run", () => {
    const { companies, window, chunks } = world({ seed: 7, companies: 1200, days: 90, chunks: 60_000 });
    const searches = (percentage) => execute(jobOf({ companies, window, percentage }), chunks).baskets.length;
    expect(searches(0.1)).toBeLessThan(searches(1) / 2);
  });
});

describe("the classic strategy", () => {
  const window = windowOf("2024-01-01", "2024-01-10");
  const daily = (id, count) =>
    Array.from({ length: 10 * count }, (_, index) => ({ time: window.start + (index % 10) * DAY, companies: [id] }));
  const chunks = [...daily("A", 250), ...daily("B", 60), ...daily("C", 30), ...daily("D", 11), ...daily("E", 1)];
  const plan = (method, percentage = 1) =>
    execute(
      jobOf({ companies: [..."ABCDEF"], window, percentage, method: { strategy: "classic", ...method } }),
      chunks,
    );
  const summary = ({ baskets }) =>
    baskets.map(({ label, scope, maxChunks }) => [label.id, scope.companies.join(""), maxChunks]);

  test("packs greedily, labels, and reports the basket that it cuts", () => {
    const result = plan({});
    expect(summary(result)).toEqual([
      ["basket_0_high_20240101_20240110", "A", 1000],
      ["basket_1_high_20240101_20240110", "BC", 900],
      ["basket_2_medium_20240101_20240110", "DE", 120],
      ["basket_3_very_low_20240101_20240110", "F", 100],
    ]);
    expect(result.gaps).toMatchObject([{ reason: "cut", companies: ["A"] }]);
  });

  test("rounds budgets down, to at least one chunk", () => {
    expect(summary(plan({}, 0.007)).map(([, , budget]) => budget)).toEqual([17, 6, 1, 100]);
  });

  test("leaves out the window that would pass the end date", () => {
    const ends = plan({ minPeriodDays: 1 }).baskets.map(({ scope }) => dateOf(scope.window.end).slice(-2));
    expect(ends).toEqual(["04", "07", "10", "10", "10", "10"]);
  });

  test("searches again for companies that did not appear, on request", () => {
    const { baskets } = plan({ secondPass: true }, 0.1);
    expect(baskets.slice(4).map(({ scope }) => scope.companies)).toEqual([["C"], ["E"]]);
  });
});
