import { DAY, dateOf, daysOf, startOfDate, type Window } from "../planning/windows.js";

/** The time that a drop takes: all before the start of a day, in seconds, or else all. */
export class Cut {
  /** Holds for the rows that go, in any table with a `date`. */
  readonly condition: string;

  constructor(readonly before?: number) {
    this.condition = before === undefined ? "true" : `date < '${dateOf(before)}'::DATE`;
  }

  /** A month is written `YYYY-MM`. */
  touches(month: string): boolean {
    return this.before === undefined || month <= dateOf(this.before - DAY).slice(0, 7);
  }

  takesAllOf(month: string): boolean {
    return this.before === undefined || month < dateOf(this.before).slice(0, 7);
  }

  takesSomeOf({ start }: Window): boolean {
    return this.before === undefined || start < this.before;
  }

  /** The days that go of the month which is only shortened. */
  daysOfLastMonth(): string[] {
    if (this.before === undefined) return [];
    const start = startOfDate(`${dateOf(this.before).slice(0, 7)}-01`);
    return start < this.before ? daysOf({ start, end: this.before - 1 }).map((day) => dateOf(day.start)) : [];
  }
}
