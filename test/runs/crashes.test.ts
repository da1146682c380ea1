import { describe, expect, onTestFinished, test } from "vitest";
import { groupBy } from "../../lib/basics/lists.js";
import { surviveFaults } from "../support/chaos.js";
import { cloudLocation, ownServers } from "../support/servers.js";

// The long form: CRASH_KILLS=100 CRASH_SEED=7 npm test -- crashes
const longKills = Number(process.env.CRASH_KILLS ?? 0);
const seed = Number(process.env.CRASH_SEED ?? 1);

const KILLS = ["worker", "temporal", "publishing"];
const LONG_FAULTS = {
  folder: ["worker", "temporal", "worker", "publishing", "worker", "freeze"],
  s3: ["worker", "temporal", "postgres", "worker", "publishing", "s3", "worker", "freeze"],
};
const ROUNDS_A_LAKE = 3;

describe.each(["folder", "s3"])("%s", (storage) => {
  test.skipIf(longKills > 0)(
    "the rows equal a clean run's after kills of workers and Temporal",
    { timeout: 300_000 },
    async () => {
      const location = storage === "s3" ? await cloudLocation() : undefined;
      const { done } = await surviveFaults({ seed, faults: KILLS, location });
      expect(done).toEqual(KILLS);
    },
  );

  test.runIf(longKills > 0)(
    `and after ${longKills} kills, with freezes`,
    { timeout: 300_000 + 40_000 * longKills },
    async () => {
      const servers = storage === "s3" ? await ownServers() : undefined;
      onTestFinished(() => servers?.close());
      const faults = Array.from({ length: ROUNDS_A_LAKE }, () => LONG_FAULTS[storage]).flat();
      const all = [];
      for (let lake = 0; all.filter((fault) => fault !== "freeze").length < longKills; lake++) {
        const { done, repeatedSearches } = await surviveFaults({
          seed: seed + lake,
          faults,
          location: servers?.location(),
          servers,
        });
        expect(done.length).toBeGreaterThan(0);
        all.push(...done);
        const counts = [...groupBy(done, String)].map(([fault, own]) => `${own.length} ${fault}`);
        console.error(
          `Seed ${seed + lake}, ${storage}: ${counts.join(", ")}. Searches paid for again: ${repeatedSearches}.`,
        );
      }
    },
  );
});
