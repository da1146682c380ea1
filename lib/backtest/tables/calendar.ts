// Dates that have slipped by a day, as they do when local midnights are saved in UTC.
const [SUNDAY, FRIDAY, SATURDAY] = [0, 5, 6];
const DAY_MS = 86_400_000;
/** Midnight in UTC of a zone from Sydney to Lisbon. The exchanges that trade on Sundays have closed by then, or do so off the half hour. */
const EASTERN_MIDNIGHT = /[T ](1[3-9]|2[0-3]):[03]0(:00(\.0+)?)? ?(Z|UTC|\+00(:?00)?)$/;

function hasSundaysWithoutFridays(dates: readonly string[]): boolean {
  const weekdays = new Set(dates.map((date) => new Date(date).getUTCDay()));
  return weekdays.has(SUNDAY) && !weekdays.has(FRIDAY) && !weekdays.has(SATURDAY);
}

/** The days that were meant, if both the times and the weekdays show that all are a day early. */
export function localDays(cells: readonly string[], dates: readonly string[]): string[] | undefined {
  if (!cells.every((cell) => EASTERN_MIDNIGHT.test(cell)) || !hasSundaysWithoutFridays(dates)) return undefined;
  return dates.map((date) => new Date(Date.parse(date) + DAY_MS).toJSON().slice(0, 10));
}

export const earlyDatesWarning = (name: string): string =>
  `${name} has Sundays and no Fridays. Unless its market trades so, its dates are a day early, which is look-ahead. Save them as the exchange's own days.`;

export const calendarWarnings = (dates: readonly string[], name: string): string[] =>
  hasSundaysWithoutFridays(dates) ? [earlyDatesWarning(name)] : [];
