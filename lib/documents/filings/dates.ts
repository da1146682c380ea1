// Days and times as SEC filings write them.

const MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split(" ");
const MONTH =
  "(Jan(?:uary)?|Feb(?:ruary)?|Mar(?:ch)?|Apr(?:il)?|May|June?|July?|Aug(?:ust)?|Sep(?:t(?:ember)?)?|Oct(?:ober)?|Nov(?:ember)?|Dec(?:ember)?)\\.?";
const DAY = "(\\d\\d?) ?(?:st|nd|rd|th)?";
const YEAR = "((?:19|20)\\d\\d)\\b";
const SPELLINGS = new RegExp(
  `\\b(?:${MONTH} ${DAY} ?,? ?${YEAR}|${DAY} (?:day )?(?:of )?${MONTH} ?,? ?${YEAR}|(\\d\\d?)/(\\d\\d?)/${YEAR}|${YEAR}-(\\d\\d)-(\\d\\d))`,
  "gi",
);

function dayOf(year: string, month: string, day: string): string | undefined {
  const number = MONTHS.indexOf(month.slice(0, 3).toLowerCase()) + 1 || Number(month);
  const date = `${year}-${String(number).padStart(2, "0")}-${day.padStart(2, "0")}`;
  return new Date(date).toJSON()?.startsWith(date) ? date : undefined;
}

/** As `YYYY-MM-DD`, in the order of the text. In figures the month comes first. */
export function daysIn(text: string): string[] {
  return [...text.matchAll(SPELLINGS)].flatMap((match) => {
    const [first = "", second = "", third = ""] = match.slice(1).filter(Boolean);
    const isDayFirst = match[4] !== undefined;
    if (match[10]) return dayOf(first, second, third) ?? [];
    return (isDayFirst ? dayOf(third, second, first) : dayOf(third, first, second)) ?? [];
  });
}

/** Where only the day is known. It is after New York's close, since a time that is too early is look-ahead. */
export const eveningOf = (day: string): number => Date.parse(`${day}T22:00:00Z`);

/** `20250203163000`, as EDGAR stamps an acceptance in New York's time. */
export function acceptanceTime(stamp: string): number {
  const asUtc = Date.parse(stamp.replace(/(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)/, "$1-$2-$3T$4:$5:$6Z"));
  if (Number.isNaN(asUtc)) return asUtc;
  const zone = new Intl.DateTimeFormat("en", { timeZone: "America/New_York", timeZoneName: "short" });
  const hours = zone.format(asUtc + 5 * 3_600_000).endsWith("EDT") ? 4 : 5;
  return asUtc + hours * 3_600_000;
}
