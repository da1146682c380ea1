// Which of the documents that are indexed late have arrived.
import { DAY } from "../lib/planning/windows.js";
import { mix, unit } from "./random.js";
import type { Settings } from "./settings.js";
import type { Story } from "./world.js";

export type Lateness = Pick<Settings, "withholdLate" | "lateReleased" | "today">;

const MOST_DAYS_LATE = 3;

export function isWithheld(story: Story, { withholdLate, lateReleased, today }: Lateness): boolean {
  if (!story.late || !withholdLate) return false;
  if (unit(story.n, 11) < lateReleased) return false;
  if (today === null) return true;
  // A punctual document is there on the day after its own.
  const arrivalDay = Math.floor(story.time / 1000 / DAY) + 1 + daysLate(story);
  return Date.parse(today) / 1000 / DAY < arrivalDay;
}

const daysLate = (story: Story): number => 1 + (mix(story.n, 12) % MOST_DAYS_LATE);
