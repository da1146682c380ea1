// Which months a screen should have, where there is no record of them: format 1 kept none.
import { z } from "zod";
import { sum } from "../../basics/lists.js";
import { dateOf, daysOf, merge, type Window } from "../../planning/windows.js";
import { ignoreDamage } from "../../storage/json.js";
import * as records from "../runs/records.js";
import type { ScreenFolder } from "../screens.js";
import { type Engine, parquetFiles } from "../sql/engine.js";
import { monthNames, partPaths } from "./parts.js";

/** Counts and searches differ a little, so a month with fewer expected chunks may rightly have no file. */
const CLEARLY_SOME = 10;

/** The ledger's own reader hides lost months, so the few fields that show them are read here. */
const claimSchema = z.object({
  share: z.number(),
  cells: z.array(z.object({ window: records.window })),
  gaps: z.array(z.unknown()),
  baselines: z.array(z.object({ series: records.counts.nullish() })).default([]),
});
type Claim = z.infer<typeof claimSchema>;

async function claimsOf(screen: ScreenFolder): Promise<Claim[]> {
  const claims: Claim[] = [];
  for (const name of await screen.records.list(screen.key("ledger"))) {
    // A damaged entry is no evidence. Whoever reads the ledger reports it.
    const claim = await screen.records.read(screen.key("ledger", name), claimSchema).catch(ignoreDamage);
    if (claim) claims.push(claim);
  }
  return claims;
}

const windowsOf = (claims: readonly Claim[]): Window[] =>
  merge(claims.flatMap(({ cells }) => cells.map(({ window }) => window)));

const monthsIn = (windows: readonly Window[]): string[] => [
  ...new Set(windows.flatMap(daysOf).map(({ start }) => dateOf(start).slice(0, 7))),
];

/** The stretches that the ledger's files name, whether or not their rows are still there. */
export const claimedWindows = async (screen: ScreenFolder): Promise<Window[]> => windowsOf(await claimsOf(screen));

function expectedIn(month: string, claim: Claim): number {
  if (claim.gaps.length > 0 || !monthsIn(windowsOf([claim])).includes(month)) return 0;
  const counts = claim.baselines.flatMap(({ series }) => Object.entries(series ?? {}));
  return claim.share * sum(counts, ([date, count]) => (date.startsWith(month) ? count : 0));
}

/** Claimed months without a `chunks` file, although they have a file in another table or clearly had chunks. */
export async function lostByEvidence(screen: ScreenFolder): Promise<string[]> {
  const claims = await claimsOf(screen);
  if (claims.length === 0) return [];
  const present = await monthNames(screen, "chunks");
  const derived = [...(await monthNames(screen, "chunk_entities")), ...(await monthNames(screen, "documents"))];
  return monthsIn(windowsOf(claims))
    .filter((month) => !present.includes(month))
    .filter((month) => derived.includes(month) || claims.some((claim) => expectedIn(month, claim) >= CLEARLY_SOME));
}

/** Claimed months of baskets that fetched chunks, where no month of the basket has a `chunks` file. */
export async function lostByBaskets(engine: Engine, screen: ScreenFolder): Promise<string[]> {
  const present = await monthNames(screen, "chunks");
  const absent = monthsIn(await claimedWindows(screen)).filter((month) => !present.includes(month));
  if (absent.length === 0) return [];
  const lost = new Set<string>();
  for (const path of await partPaths(engine, screen, "baskets")) {
    const sql = `SELECT DISTINCT strftime(window_start, '%Y-%m') AS first, strftime(window_end, '%Y-%m') AS last
      FROM ${parquetFiles([path])} WHERE fetched_chunks > 0`;
    // A damaged file is no evidence.
    for (const { first, last } of await engine.rows<{ first: string; last: string }>(sql).catch(() => [])) {
      const within = (month: string): boolean => month >= first && month <= last;
      if (!present.some(within)) for (const month of absent.filter(within)) lost.add(month);
    }
  }
  return [...lost];
}
