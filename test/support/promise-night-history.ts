// Draws the history of a scheduled screen from a seed. Time passes in it, and each step has its date.
import { BREAKING_CHANGES, HARMLESS_CHANGES } from "../../simulator/changes.js";
import { addDays } from "./nights.js";
import { diceOf } from "./promise-history.js";

/** Every history meets the end of a month. */
export const FIRST_DAY = "2024-02-23";
const LAST_DAY = "2024-03-17";
const DAYS_AT_FIRST = 4;
/** Dollars that a night or a backfill may spend: from less than a day's work to that of a few. */
const BUDGETS = [0.1, 0.15, 0.3];

export function drawNightHistory(seed) {
  const dice = diceOf(seed);
  const isLabelled = dice.chance(0.5);
  const size = isLabelled ? { companies: 6, chunks: 110 } : { companies: 20, chunks: dice.oneOf([300, 1200]) };
  const world = { startDate: FIRST_DAY, endDate: LAST_DAY, ...size, seed, lateShare: 0.15 };
  const lookbackDays = dice.oneOf([0, 1, 3, 3]);
  const user = {
    isLabelled,
    today: addDays(FIRST_DAY, DAYS_AT_FIRST),
    isWeekly: dice.chance(0.25),
    maxUsd: dice.chance(0.4) ? dice.oneOf(BUDGETS) : undefined,
    schedule: { lookbackDays, keepDays: dice.chance(0.3) ? lookbackDays + dice.between(1, 4) : undefined },
  };
  const steps = [beginning(user)];
  for (let left = dice.oneOf([2, 2, 3, 4]); left > 0; left--) steps.push(drawStep(dice, user, steps));
  // With nothing in its way, one night must make up for all before it.
  steps.push({ kind: "night", date: addDays(user.today, 1), isUnlimited: true });
  return { seed, service: isLabelled ? "nights, labelled" : "nights", world, steps };
}

function beginning({ today, isLabelled, maxUsd, schedule }) {
  const range = { startDate: addDays(today, -DAYS_AT_FIRST), endDate: addDays(today, -1) };
  return { kind: "begin", date: today, ...range, isLabelled, maxUsd, schedule };
}

/** Changes `user` to how things stand after the step. */
function drawStep(dice, user, steps) {
  const { today: date } = user;
  const last = steps.at(-1);
  const someDayFrom = (first) => addDays(first, dice.between(0, (Date.parse(date) - Date.parse(first)) / 86_400_000));
  const hasDropped = steps.some(({ kind }) => kind === "drop days") || user.schedule.keepDays !== undefined;
  if (last.kind !== "begin" && hasDropped && dice.chance(0.25)) {
    const endDate = addDays(someDayFrom(addDays(FIRST_DAY, 1)), -1);
    return { kind: "backfill", date, startDate: dice.oneOf([FIRST_DAY, endDate]), endDate };
  }
  if (last.kind !== "drop days" && dice.chance(0.2)) return { kind: "drop days", date, before: someDayFrom(FIRST_DAY) };
  // A night that a full disk has left open would have the drop start Temporal, which takes too long.
  if (last.kind === "night" && !last.disk && dice.chance(0.08)) return { ...beginning(user), kind: "drop and begin" };
  if (user.isLabelled && dice.chance(0.12)) return { kind: "label", date, labels: dice.between(1, 3) };
  if (last.kind === "night" && dice.chance(0.05))
    return { kind: "delete", date, month: someDayFrom(FIRST_DAY).slice(0, 7) };

  const wait = user.isWeekly ? 7 : dice.oneOf([1, 1, 2, 4]);
  user.today = addDays(date, addDays(date, wait) < LAST_DAY ? wait : 1);
  return { kind: "night", date: user.today, ...drawTrouble(dice, user) };
}

function drawTrouble(dice, { isLabelled }) {
  if (isLabelled && dice.chance(0.3)) return { model: dice.oneOf(["no credit", "credit ends", "passing errors"]) };
  if (dice.chance(0.25)) return { change: dice.oneOf([...BREAKING_CHANGES, ...HARMLESS_CHANGES, "counts_renamed"]) };
  if (!dice.chance(0.3)) return {};
  const afterWrites = dice.oneOf([0, dice.between(1, 40), dice.between(1, 120)]);
  return { disk: { afterWrites, freeBytes: dice.oneOf([0, 300_000]), staysFull: dice.chance(0.4) } };
}
