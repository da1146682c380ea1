import fc from "fast-check";
import { expect, test } from "vitest";
import { cellsOf, missing } from "../../lib/planning/jobs/coverage.js";
import { DAY, dayCount, daysOf, divide, merge, subtract, windowOf } from "../../lib/planning/windows.js";

const seeded = { seed: 7, numRuns: 200 };
const windows = (limit) =>
  fc.tuple(fc.nat(limit), fc.nat(limit)).map(([start, length]) => ({ start, end: start + length }));
const holds = ({ start, end }, time) => start <= time && time <= end;

test("inclusive dates run from the first second to the last", () => {
  expect(windowOf("1970-01-02", "1970-01-03")).toEqual({ start: 86_400, end: 259_199 });
  expect(dayCount(windowOf("2024-01-01", "2024-12-31"))).toBe(366);
});

test("days and parts tile a window with no gap or overlap", () => {
  fc.assert(
    fc.property(windows(40 * DAY), fc.integer({ min: 1, max: 60 }), fc.constantFrom(1, DAY), (window, parts, step) => {
      for (const tiles of [daysOf(window), divide(window, parts, step)]) {
        expect(tiles.map(({ start }) => start)).toEqual([
          window.start,
          ...tiles.slice(0, -1).map(({ end }) => end + 1),
        ]);
        expect(tiles.at(-1).end).toBe(window.end);
        expect(tiles.every(({ start, end }) => start <= end)).toBe(true);
      }
    }),
    seeded,
  );
});

test("merging and subtracting agree with looking at every second", () => {
  fc.assert(
    fc.property(windows(30), fc.array(windows(30), { maxLength: 5 }), (window, holes) => {
      const [merged, left] = [merge(holes), subtract(window, holes)];
      for (let time = 0; time <= 61; time++) {
        const inHole = holes.some((hole) => holds(hole, time));
        expect(merged.filter((part) => holds(part, time)).length).toBe(Number(inHole));
        expect(left.filter((part) => holds(part, time)).length).toBe(Number(holds(window, time) && !inHole));
      }
    }),
    seeded,
  );
});

test("what is missing is exactly what is wanted and not covered, once", () => {
  const cell = fc.record({ companies: fc.subarray(["A", "B", "C", "D"], { minLength: 1 }), window: windows(12) });
  fc.assert(
    fc.property(cell, fc.array(cell, { maxLength: 6 }), (wanted, covered) => {
      const lacking = missing(wanted, covered);
      for (const id of "ABCD") {
        for (let time = 0; time <= 25; time++) {
          const has = ({ companies, window }) => companies.includes(id) && holds(window, time);
          expect(lacking.filter(has).length).toBe(Number(has(wanted) && !covered.some(has)));
        }
      }
    }),
    seeded,
  );
});

test("a plan covers only the days that its baskets hold whole", () => {
  const scopes = [
    { companies: ["A", "B"], window: { start: 0, end: DAY + 99 } },
    { companies: ["A"], window: { start: DAY + 100, end: 2 * DAY - 1 } },
  ];
  expect(cellsOf(scopes)).toEqual([
    { companies: ["A"], window: { start: 0, end: 2 * DAY - 1 } },
    { companies: ["B"], window: { start: 0, end: DAY - 1 } },
  ]);
});
