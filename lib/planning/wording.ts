// Times and tasks in a few words, for operators.
import { counted, grouped } from "../basics/wording.js";
import type { Task } from "./task.js";
import { DAY, isoOf, type Window } from "./windows.js";

const MONTHS = "January February March April May June July August September October November December".split(" ");

/** Such as "1 to 4 March 2025", or "1 March 2025 12:00 to 17:59". */
export function describeWindow({ start, end }: Window): string {
  const first = partsOf(start);
  const last = partsOf(end);
  const isWholeDays = start % DAY === 0 && (end + 1) % DAY === 0;
  if (first.date === last.date) return isWholeDays ? first.date : `${first.date} ${first.time} to ${last.time}`;
  if (!isWholeDays) return `${first.date} ${first.time} to ${last.date} ${last.time}`;
  if (first.year !== last.year) return `${first.date} to ${last.date}`;
  return first.month === last.month ? `${first.day} to ${last.date}` : `${first.day} ${first.month} to ${last.date}`;
}

function partsOf(second: number) {
  const moment = new Date(second * 1000);
  const day = moment.getUTCDate();
  const month = MONTHS[moment.getUTCMonth()];
  const year = moment.getUTCFullYear();
  return { day, month, year, date: `${day} ${month} ${year}`, time: isoOf(second).slice(11, 16) };
}

/** Such as "192 companies, 1 to 4 March 2025, 793 expected". It holds no text of a user or the service. */
export function describeTask(task: Task): string {
  if (task.kind === "names") return `Names of ${counted(task.ids.length, "company", "companies")}`;
  const scope = `${counted(task.scope.companies.length, "company", "companies")}, ${describeWindow(task.scope.window)}`;
  if (task.kind === "rank") return `Rank ${scope}`;
  if (task.kind === "count") return `Count ${scope}`;
  if (task.audit) return `Audit ${scope}`;
  return task.basis === "blind" ? scope : `${scope}, ${grouped(task.expected.toFixed(0))} expected`;
}
