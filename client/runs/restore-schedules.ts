// A worker gives Temporal back the schedules that it has lost, as after the loss of its database or a restore.
import { messageOf } from "../../lib/basics/errors.js";
import { readSchedule, screenFolders } from "../../lib/lake/screens.js";
import type { Context } from "../context.js";
import { restoreSchedule } from "./schedules.js";

const LOOK_EVERY_MS = 600_000;

/** Resolves after the first look, with the function that stops looking. */
export async function keepSchedules(context: Context, warn: (line: string) => void): Promise<() => void> {
  const lake = await context.openLake();
  const look = async (): Promise<void> => {
    for (const screen of await screenFolders(lake)) {
      if (!(await readSchedule(screen))) continue;
      // The original may be fetching the same nights.
      if (lake.isCopy) {
        warn(
          `This lake is a copy, so the schedule of "${screen.name}" is not restored. \`smart-batching moved\` changes that.`,
        );
        continue;
      }
      const restored = await restoreSchedule(context, screen).catch((error: unknown) =>
        warn(`The schedule of "${screen.name}" could not be checked: ${messageOf(error)}`),
      );
      if (restored) warn(`Temporal had lost the schedule of "${screen.name}". It is restored from the lake.`);
    }
  };
  const lookSafely = (): Promise<void> =>
    look().catch((error: unknown) => warn(`The schedules could not be checked: ${messageOf(error)}`));
  await lookSafely();
  const timer = lake.isCopy ? undefined : setInterval(lookSafely, LOOK_EVERY_MS).unref();
  return () => clearInterval(timer);
}
