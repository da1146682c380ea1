// The days that `drop` has removed from a screen. They are not missing, and only an explicit run buys them again.
import { z } from "zod";
import type { Window } from "../../planning/windows.js";
import type { ScreenFolder } from "../screens.js";

/** All time before `before`, in seconds, of the jobs that were made before `at`, in milliseconds. */
const dropsSchema = z.array(z.object({ before: z.int(), at: z.number() }));

export type Drop = z.infer<typeof dropsSchema>[number];

export async function readDrops(screen: ScreenFolder): Promise<Drop[]> {
  return (await screen.records.read(screen.key("dropped.json"), dropsSchema)) ?? [];
}

/** From then on the ledger no longer claims those days. The caller holds the publishing lock. */
export async function recordDrop(screen: ScreenFolder, drop: Drop): Promise<void> {
  const reachingFurther = (await readDrops(screen)).filter(({ before }) => before > drop.before);
  await screen.records.write(screen.key("dropped.json"), [...reachingFurther, drop]);
}

/** What has been dropped of a job that was made at this time. */
export function droppedSince(drops: readonly Drop[], madeAt: number): Window[] {
  return drops
    .filter(({ at }) => at >= madeAt)
    .map(({ before }) => ({ start: Number.MIN_SAFE_INTEGER, end: before - 1 }));
}

/** The start of the first day that no drop has touched. */
export const firstKeptDay = (drops: readonly Drop[]): number =>
  Math.max(Number.NEGATIVE_INFINITY, ...drops.map(({ before }) => before));
