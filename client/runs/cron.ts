// Where Temporal's reading of a cron expression would surprise. Checking the syntax is left to the server.
import { InputError } from "../../lib/basics/errors.js";

const MONTHS = "january february march april may june july august september october november december".split(" ");
const WEEKDAYS = "sunday monday tuesday wednesday thursday friday saturday".split(" ");
const LAST_YEAR = 2100;

interface Expression {
  /** Such as `CRON_TZ=UTC`, and the seconds of the form with seven fields. */
  before: string[];
  minute: string;
  hour: string;
  day: string;
  month: string;
  weekday: string;
  year: string | undefined;
}

/** The expressions that, given to Temporal together, fire when cron would. */
export function cronExpressions(cron: string, now = new Date()): string[] {
  const parsed = parse(cron);
  if (!parsed) return [cron];
  // Temporal wants both day fields to match. Cron takes either, unless one of them starts with a star.
  const either = !/^[*?]/.test(parsed.day) && !/^[*?]/.test(parsed.weekday);
  const parts = either
    ? [
        { ...parsed, weekday: "*" },
        { ...parsed, day: "*" },
      ]
    : [parsed];
  if (parts.every((part) => neverFires(part, now))) {
    throw new InputError(
      `--cron "${cron}" never fires: no date to come matches it. The fields are minute, hour, day of the month, month and weekday, such as "30 2 * * *" for 02:30 every night.`,
    );
  }
  return either ? parts.map(format) : [cron];
}

function parse(cron: string): Expression | undefined {
  const fields = cron.replace(/#.*/s, "").trim().split(/\s+/);
  const before = /^(CRON_)?TZ=/.test(fields[0] ?? "") ? fields.splice(0, 1) : [];
  if (fields.length === 7) before.push(...fields.splice(0, 1));
  const [minute, hour, day, month, weekday, year, ...more] = fields;
  if (!minute || !hour || !day || !month || !weekday || more.length > 0) return undefined;
  return { before, minute, hour, day, month, weekday, year };
}

function format({ before, minute, hour, day, month, weekday, year }: Expression): string {
  return [...before, minute, hour, day, month, weekday, ...(year ? [year] : [])].join(" ");
}

/** False for a field that is not understood here, which the server then judges. */
function neverFires(expression: Expression, now: Date): boolean {
  const minutes = valuesOf(expression.minute, 0, 59);
  const hours = valuesOf(expression.hour, 0, 23);
  const days = valuesOf(expression.day, 1, 31);
  const months = valuesOf(expression.month, 1, 12, MONTHS);
  const weekdays = valuesOf(expression.weekday, 0, 7, WEEKDAYS)?.map((weekday) => weekday % 7);
  const years = valuesOf(expression.year ?? "*", 2000, LAST_YEAR);
  if (!minutes || !hours || !days || !months || !weekdays || !years) return false;
  for (const year of years) {
    for (const month of months) {
      for (const day of days) {
        const lastFire = new Date(Date.UTC(year, month - 1, day, Math.max(...hours), Math.max(...minutes)));
        const exists = lastFire.getUTCDate() === day;
        if (exists && lastFire > now && weekdays.includes(lastFire.getUTCDay())) return false;
      }
    }
  }
  return true;
}

/** The numbers that a field such as `1,10-20/5` or `mon-fri` stands for. */
function valuesOf(field: string, min: number, max: number, names: readonly string[] = []): number[] | undefined {
  const numberOf = (text: string): number =>
    /^\d+$/.test(text) ? Number(text) : min + names.findIndex((name) => name.startsWith(text));
  const values: number[] = [];
  for (const item of field.toLowerCase().split(",")) {
    const match = /^(?:\*|(\w+)(?:-(\w+))?)(?:\/([1-9]\d*))?$/.exec(item);
    if (!match) return undefined;
    const [, from, to, step] = match;
    const first = from ? numberOf(from) : min;
    const open = !from || step;
    const last = to ? numberOf(to) : open ? max : first;
    if (first < min || last > max || first > last) return undefined;
    for (let value = first; value <= last; value += Number(step ?? 1)) values.push(value);
  }
  return values;
}
