import { flagOf } from "../../../lib/input/values.js";
import { plural } from "../../format.js";
import { parseSettings } from "../../options/settings.js";
import { costOfSchedule } from "../../runs/schedule-cost.js";
import {
  changeSchedule,
  createSchedule,
  listSchedules,
  type Schedule,
  type ScheduleChange,
} from "../../runs/schedules.js";
import type { Handler } from "../invocation.js";
import { describeCost } from "./schedule-summary.js";

export function describeFire({ cron, lookback_days, keep_days, state, next_fire }: Schedule): string {
  const next = {
    active: `next fire ${next_fire}`,
    paused: "paused",
    missing: "Temporal does not have it; a worker restores it",
  };
  const keeping = keep_days === null ? "" : `keeps ${plural(keep_days, "day")}, `;
  return `"${cron}", lookback ${lookback_days} days, ${keeping}${next[state]}`;
}

export const create: Handler = async ({ args: [name = ""], flags, open, print }) => {
  const { cron, lookbackDays, keepDays } = flags as Record<string, string | undefined>;
  const notifying = parseSettings({ notify: flags.notify, notifyOn: flags.notifyOn }, flagOf);
  const context = open();
  const schedule = await createSchedule(context, name, { cron, lookbackDays, keepDays, ...notifying });
  const cost = await costOfSchedule(context, name);
  print({ ...schedule, ...cost }, () => [
    `${name}: ${describeFire(schedule)}`,
    ...describeCost(cost, name, context.data),
    ...describeKeeping(schedule),
  ]);
};

function describeKeeping({ keep_days }: Schedule): string[] {
  if (keep_days === null) return [];
  return [
    `Dropping:    each night removes all but the last ${plural(keep_days, "day")} for good, backfilled ones too.`,
  ];
}

export const list: Handler = async ({ open, print }) => {
  const schedules = await listSchedules(open());
  print(schedules, () =>
    schedules.length > 0
      ? schedules.map((schedule) => `${schedule.screen}: ${describeFire(schedule)}`)
      : ["No schedules."],
  );
};

export const change =
  (verb: ScheduleChange): Handler =>
  async ({ args: [name = ""], open, print }) => {
    const schedule = await changeSchedule(open(), name, verb);
    const said = {
      delete: "schedule deleted; its data stays",
      trigger: `fired; follow it with smart-batching status ${name}`,
    };
    print(schedule, () => [
      `${name}: ${verb === "delete" || verb === "trigger" ? said[verb] : describeFire(schedule)}`,
    ]);
  };
