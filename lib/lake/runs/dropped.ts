// The days that `drop` has removed from a screen. They are not missing, and only an explicit run buys them again.
import { z } from "zod";
import { InputError } from "../../basics/errors.js";
import { dateOf, type Window } from "../../planning/windows.js";
import type { Lake } from "../lake.js";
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

/** Begins the warning of a night that has kept days which it should have dropped. */
export const NOT_DROPPED = "The night could not drop the days before";

/** Without `before`, the whole screen goes. */
const begunSchema = z.object({ before: z.int().optional() });

export type BegunDrop = z.infer<typeof begunSchema>;

const begunKey = (screen: ScreenFolder): string => screen.key("dropping.json");

/** A drop that is under way, or that a crash has left half done. No run begins while there is one. */
export const readBegunDrop = (screen: ScreenFolder): Promise<BegunDrop | undefined> =>
  screen.records.read(begunKey(screen), begunSchema);

/** Without a drop, removes the record. */
export function saveBegunDrop(screen: ScreenFolder, drop: BegunDrop | undefined): Promise<void> {
  return screen.locked(() =>
    drop ? screen.records.write(begunKey(screen), drop) : screen.records.remove(begunKey(screen)),
  );
}

/** Drops take turns in the whole lake, since screens share answers. Take it before any other lock. */
export const withDropLock = <T>(lake: Lake, work: () => Promise<T>): Promise<T> => lake.locked("state/drop.lock", work);

export async function awaitDrop(screen: ScreenFolder): Promise<void> {
  if (await readBegunDrop(screen)) await withDropLock(screen.lake, async () => {});
}

export function dropCommand({ name }: ScreenFolder, { before }: BegunDrop): string {
  return `smart-batching drop ${name}${before === undefined ? "" : ` --before ${dateOf(before)}`} --yes`;
}

/** What a run bought now could be removed when the drop is completed. */
export async function refuseDuringDrop(screen: ScreenFolder): Promise<void> {
  const begun = await readBegunDrop(screen);
  if (!begun) return;
  throw new InputError(`A drop of "${screen.name}" has not ended. Complete it first: ${dropCommand(screen, begun)}`);
}
