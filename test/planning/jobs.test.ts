import { expect, test } from "vitest";
import { workFor } from "../../lib/planning/jobs/jobs.js";
import { nightOf } from "../../lib/planning/jobs/night.js";
import { owedSearches } from "../../lib/planning/jobs/owed.js";
import { DEFAULT_METHOD, methodKey } from "../../lib/planning/options.js";
import { dateOf, startOfDate, windowOf } from "../../lib/planning/windows.js";

const key = methodKey(DEFAULT_METHOD);
const at = (time) => Date.parse(time) / 1000;
const dates = ({ start, end }) => `${dateOf(start)} ${dateOf(end)}`;
const request = (start, end, fields = {}) => ({
  ...{ text: "t", percentage: 1, method: DEFAULT_METHOD, methodKey: key, fill: 900, now: at("2025-06-10T12:00:00Z") },
  cells: [{ companies: ["A", "B"], window: windowOf(start, end) }],
  ...fields,
});
const entryOf = (job, fields = {}) => ({
  ...{ job: "j", runId: "r", recordedAt: 1, gapsReopenAll: false, gaps: [], busiest: [], warnings: [] },
  ...job,
  baselines: job.cells.map((cell) => ({ ...cell, series: {} })),
  ...fields,
});
const done = (start, end, fields = {}) =>
  workFor(request(start, end, fields), [], []).created.map((job) => entryOf(job));

test("years become jobs of half a year at most that tile the range", () => {
  const { created } = workFor(request("2023-01-01", "2024-12-31"), [], []);
  expect(created.map(({ window }) => dates(window))).toEqual([
    "2023-01-01 2023-07-01",
    "2023-07-02 2023-12-31",
    "2024-01-01 2024-07-01",
    "2024-07-02 2024-12-31",
  ]);
});

test("today is a provisional job of its own, and later days are left out", () => {
  const { created } = workFor(request("2025-06-01", "2025-07-31"), [], []);
  expect(created.map(({ window, provisional }) => [dates(window), provisional])).toEqual([
    ["2025-06-01 2025-06-09", false],
    ["2025-06-10 2025-06-10", true],
  ]);
});

test("a day fetched before its end is compared again, and is done only after its end", () => {
  const early = done("2025-06-10", "2025-06-10");
  const tomorrow = request("2025-06-10", "2025-06-10", { now: at("2025-06-11T02:00:00Z") });
  const { created } = workFor(tomorrow, early, []);
  expect(created).toMatchObject([{ provisional: false, baselines: [{ companies: ["A", "B"] }] }]);
  expect(workFor(tomorrow, [...early, entryOf(created[0], { recordedAt: 2 })], []).created).toEqual([]);
});

test("a job that has only counted is taken up only by a run that asks for all of its companies at its percentage", () => {
  const open = workFor(request("2025-01-01", "2025-01-31"), [], []).created.map((job) => ({ ...job, id: "open" }));
  const adopted = (fields) =>
    workFor(request("2025-01-01", "2025-02-28", fields), [], open).adopted.map(({ job }) => job.id);
  expect(adopted({})).toEqual(["open"]);
  expect(adopted({ percentage: 0.1 })).toEqual([]);
  expect(adopted({ cells: [{ companies: ["A"], window: windowOf("2025-01-01", "2025-01-31") }] })).toEqual([]);
});

test("in format 1, a gap among linked baskets reopens its days for every company", () => {
  const gaps = [{ companies: ["A"], window: windowOf("2025-01-05", "2025-01-05"), reason: "error" }];
  const onlyB = request("2025-01-01", "2025-01-31", {
    cells: [{ companies: ["B"], window: windowOf("2025-01-01", "2025-01-31") }],
  });
  const ledger = (gapsReopenAll) =>
    done("2025-01-01", "2025-01-31").map((entry) => ({ ...entry, gaps, gapsReopenAll }));
  expect(workFor(onlyB, ledger(false), []).created).toEqual([]);
  expect(workFor(onlyB, ledger(true), []).created.map(({ window }) => dates(window))).toEqual([
    "2025-01-05 2025-01-05",
  ]);
});

test("a refresh joins nights into one request a block, at the percentage that the lake holds", () => {
  const ledger = ["01", "02", "03"].flatMap((day) => done(`2025-06-${day}`, `2025-06-${day}`));
  const asked = request("2025-06-01", "2025-06-03", { percentage: 0.1, refresh: windowOf("2025-06-01", "2025-06-03") });
  expect(workFor(asked, ledger, []).created).toMatchObject([
    { percentage: 1, baselines: [{ window: windowOf("2025-06-01", "2025-06-03") }] },
  ]);
});

test.each([
  ["on time", "2025-06-05T02:30:00Z", 0, "2025-06-04 2025-06-04"],
  ["after missed nights", "2025-06-09T02:30:00Z", 0, "2025-06-04 2025-06-08"],
  ["at the last second of a day", "2025-06-05T23:59:59Z", 0, "2025-06-04 2025-06-04"],
  ["with a lookback", "2025-06-05T00:00:00Z", 2, "2025-06-02 2025-06-04"],
])("a fire %s covers all days that are owed", (_name, time, lookbackDays, expected) => {
  const schedule = { since: startOfDate("2025-06-01"), lookbackDays };
  const asked = { texts: ["t"], companies: ["A", "B"], percentage: 1, methodKey: key, schedule };
  const owed = owedSearches(done("2025-05-01", "2025-06-03"), asked, { now: at(time), lastNight: at(time) });
  const { window, refresh } = nightOf(owed, asked, at(time));
  expect(dates(window)).toBe(expected);
  expect(refresh && dates(refresh)).toBe(lookbackDays > 0 ? expected : undefined);
});
