import { expect, test } from "vitest";
import { surviveKills } from "../support/chaos.js";

// The long form: CRASH_KILLS=24 CRASH_SEED=7 npm test -- crashes
const kills = Number(process.env.CRASH_KILLS ?? 3);
const seed = Number(process.env.CRASH_SEED ?? 1);

test(`the rows equal a clean run's after ${kills} kills of workers and the server`, {
  timeout: 100_000 + 40_000 * kills,
}, async () => {
  const { repeatedSearches, ...done } = await surviveKills({ seed, kills, years: Math.ceil(kills / 4) });
  console.error(`Kills: ${JSON.stringify(done)}. Searches paid for again: ${repeatedSearches}.`);
  expect(done.worker + done.server + done.publishing).toBe(kills);
});
