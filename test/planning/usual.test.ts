import { expect, test } from "vitest";
import { entryFor } from "../../lib/lake/runs/job-findings.js";
import { workFor } from "../../lib/planning/jobs/jobs.js";
import { DEFAULT_METHOD, methodKey } from "../../lib/planning/options.js";
import { DAY, startOfDate } from "../../lib/planning/windows.js";
import { execute, random } from "../support/model.js";
import { fire, schedule } from "../support/nights.js";
import { scene } from "../support/scene.js";

const companies = Array.from({ length: 2000 }, (_, index) => `C${String((index * 7) % 2000).padStart(4, "0")}`);
const windowOfDay = (day) => {
  const start = startOfDate("2025-03-01") + day * DAY;
  return { start, end: start + DAY - 1 };
};

function chunksOn(day) {
  const next = random(day);
  const pick = () => companies[Math.floor(companies.length * next() ** 5)];
  const time = windowOfDay(day).start;
  return Array.from({ length: 2000 }, () => ({
    time,
    companies: [...new Set([pick(), ...(next() < 0.3 ? [pick()] : [])])],
  }));
}

function jobFor(day, ledger, changes = {}) {
  const question = { text: "t", percentage: 0.1, method: DEFAULT_METHOD, methodKey: methodKey(DEFAULT_METHOD) };
  const cells = [{ companies, window: windowOfDay(day) }];
  const [job] = workFor({ ...question, fill: 900, now: Date.now() / 1000, cells, ...changes }, ledger, []).created;
  return { ...job, id: `job ${day}`, census: true };
}

/** Samples a day, and adds it to the ledger. */
function sample(day, ledger, chunks = chunksOn(day), service = {}) {
  const job = jobFor(day, ledger);
  const result = execute(job, chunks, service);
  ledger.push(entryFor(job, result, "run", { gaps: [], hidden: [] }));
  const counts = result.tasks.filter(({ kind, purpose }) => kind !== "search" && purpose !== "census");
  return { ...result, counts, distinct: [...new Set(result.fetched)] };
}

test("a sampled day beside others takes one count beyond its census, and keeps its size", () => {
  const ledger = [];
  sample(0, ledger);
  for (const day of [1, 2, 3]) {
    const { counts, fetched, distinct, baskets } = sample(day, ledger);
    expect(counts.map(({ kind }) => kind)).toEqual(["rank"]);
    expect(Math.abs(distinct.length - 205)).toBeLessThan(20);
    expect(fetched.length / distinct.length).toBeLessThan(1.15);
    expect(baskets.flatMap(({ scope }) => scope.companies).sort()).toEqual(companies.toSorted());
    for (const { scope } of baskets) expect(scope.companies.length + scope.excluded.length).toBeLessThanOrEqual(500);
  }
});

test("a quiet company's busy day gets its share, and a favoured company no more than its own", () => {
  const ledger = [];
  sample(0, ledger);
  const quiet = companies.findLast((id) => !ledger[0].busiest.includes(id));
  const usual = chunksOn(1);
  const news = Array.from({ length: 500 }, () => ({ time: usual[0].time, companies: [quiet] }));
  const isFavoured = (chunk) => String(chunk.companies) === companies[0];
  const mixed = usual.flatMap((chunk, place) => (place % 4 === 0 ? [chunk, news[place / 4]] : [chunk]));
  const { distinct } = sample(
    1,
    ledger,
    mixed.toSorted((a, b) => Number(isFavoured(b)) - Number(isFavoured(a))),
  );
  expect(distinct.filter((chunk) => chunk.companies[0] === quiet).length).toBeGreaterThan(40);
  const itsChunks = usual.filter((chunk) => chunk.companies.includes(companies[0]));
  expect(distinct.filter(isFavoured).length).toBeLessThan(0.11 * itsChunks.length);
});

test("every company is searched, and the size holds, when co-mentions name nobody", () => {
  const ledger = [];
  sample(0, ledger);
  const { baskets, distinct } = sample(1, ledger, chunksOn(1), { named: () => false });
  expect(baskets.flatMap(({ scope }) => scope.companies).sort()).toEqual(companies.toSorted());
  expect(Math.abs(distinct.length - 205)).toBeLessThan(25);
});

test("the probe is repeated after two weeks, and distant days, old measurements and saved plans take nothing over", () => {
  const ledger = [];
  sample(0, ledger);
  expect(sample(10, ledger).counts).toHaveLength(1);
  expect(sample(20, ledger).counts.map(({ purpose }) => purpose)).toEqual([undefined, "probe", "probe", "probe"]);
  expect(sample(21, ledger).counts).toHaveLength(1);
  expect(jobFor(40, ledger).usual).toBeUndefined();
  expect(jobFor(22, ledger, { now: Date.now() / 1000 + 15 * DAY }).usual).toBeUndefined();
  expect(jobFor(22, ledger, { exact: true }).usual).toBeUndefined();
});

test("nothing is excluded where the last probe found that excluding does not work", () => {
  const ledger = [];
  sample(0, ledger);
  ledger[0].overlap = 0;
  expect(sample(1, ledger).baskets.flatMap(({ scope }) => scope.excluded)).toEqual([]);
});

test("a night takes the ranking and the probe from the lake", async () => {
  const days = { startDate: "2025-03-03", endDate: "2025-03-04" };
  const world = await scene({ companies: 1100, chunks: 5000, ...days });
  await world.run({ endDate: days.startDate, chunkPercentage: 0.1, refresh: true });
  const context = world.open();
  await schedule(context, days.startDate, { lookbackDays: 0 });
  world.simulator.resetLedger();
  expect(await fire(context, "2025-03-05")).toMatchObject({ status: "complete" });
  const { units, billedChunks } = world.simulator.ledger();
  const [census, ranking] = [3, 1];
  expect(units - billedChunks / 10).toBeCloseTo(census + ranking);
  expect((await world.scored()).recall).toBeCloseTo(0.1, 1);
});
