// Nothing is silently missing and nothing is paid for twice, whatever the user and the service do. The bound on the
// bill is `bound` in `support/promise-bill.ts`, and for nights `nightBound` in `support/promise-night-model.ts`.
// PROMISE_HISTORIES and PROMISE_SEED choose the histories.
import { afterAll, expect, test } from "vitest";
import { groupBy, sum } from "../../lib/basics/lists.js";
import { drawHistory } from "../support/promise-history.js";
import { bucketLocation, localLocation } from "../support/promise-lake.js";
import { drawNightHistory } from "../support/promise-night-history.js";
import { playNights } from "../support/promise-night-player.js";
import { play } from "../support/promise-player.js";

const firstSeed = Number(process.env.PROMISE_SEED ?? 1);
const seeds = Array.from({ length: Number(process.env.PROMISE_HISTORIES ?? 24) }, (_, index) => firstSeed + index);
/** Histories of longer runs that have found a fault. */
const KEPT_SEEDS = [1006, 1289, 1411, 81161, 81224];
const isUsual = (seed) => seed <= 12 || KEPT_SEEDS.includes(seed);
/** Of the other seeds, six in seven are of a scheduled screen, which takes less time to play. */
const isOfNights = (seed) => !isUsual(seed) && seed % 7 !== 0;
const histories = [...seeds, ...(process.env.PROMISE_SEED ? [] : KEPT_SEEDS)].map((seed) =>
  (isOfNights(seed) ? drawNightHistory : drawHistory)(seed),
);
const costs = [];

// Some histories are played on S3 and PostgreSQL, unless PROMISE_STORAGE says `folder` or `s3`.
const LOCATIONS = { folder: localLocation, s3: bucketLocation };
const storageFor = ({ seed }) =>
  process.env.PROMISE_STORAGE ?? (seed % (isUsual(seed) ? 3 : 11) === 0 ? "s3" : "folder");
const cases = histories.map((history) => ({ ...history, storage: storageFor(history) }));

test.each(cases)("history $seed keeps the promise: $service, $storage", async ({ storage, ...history }) => {
  const cost = await (isOfNights(history.seed) ? playNights : play)(history, LOCATIONS[storage]);
  // A history without drops ends with all its chunks bought, so a lower ratio would mean that the model counts wrongly.
  expect(cost.ratio).toBeGreaterThanOrEqual(isOfNights(history.seed) ? 0 : 1);
  costs.push({ service: history.service, ...cost });
});

afterAll(() => {
  const lines = [...groupBy(costs, ({ service }) => service)].map(([service, own]) => {
    const worst = (name) => Math.max(...own.map((cost) => cost[name])).toFixed(2);
    const mean = (sum(own, ({ ratio }) => ratio) / own.length).toFixed(2);
    return [service, own.length, mean, worst("ratio"), worst("ofBound"), worst("ofCounts")].join(" | ");
  });
  const heading = "Service | Histories | Mean paid for each chunk | Worst | Most of the bound: chunks | counts";
  process.stdout.write(`${[heading, ...lines].join("\n")}\n`);
});
