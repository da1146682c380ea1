// Identifiers of securities. Each ends in a check digit, which tells it from a code that only has its length.

const worthOf = (character: string): number =>
  "*@#".includes(character) ? 36 + "*@#".indexOf(character) : Number.parseInt(character, 36);
const sumOfDigits = (value: number): number => Math.floor(value / 10) + (value % 10);
const toNextTen = (total: number): string => String((10 - (total % 10)) % 10);

function isinDigit(body: string): string {
  const digits = [...[...body].map(worthOf).join("")].reverse().map(Number);
  return toNextTen(digits.reduce((total, digit, place) => total + sumOfDigits(digit * (place % 2 ? 1 : 2)), 0));
}

function cusipDigit(body: string): string {
  const values = [...body].map(worthOf);
  return toNextTen(values.reduce((total, value, place) => total + sumOfDigits(value * (place % 2 ? 2 : 1)), 0));
}

function sedolDigit(body: string): string {
  return toNextTen([1, 3, 1, 7, 3, 9].reduce((total, weight, place) => total + weight * worthOf(body[place] ?? ""), 0));
}

const KINDS = {
  // A FIGI has an ISIN's shape, and one in ten its check digit too.
  isin: { length: 12, shape: /^(?!BBG)[A-Z]{2}[A-Z0-9]{9}\d$/, digit: isinDigit },
  cusip: { length: 9, shape: /^[A-Z0-9]\d[A-Z0-9*@#]{6}\d$/, digit: cusipDigit },
  sedol: { length: 7, shape: /^[0-9B-DF-HJ-NP-TV-Z]{6}\d$/, digit: sedolDigit },
};

export type CodeKind = keyof typeof KINDS;
export const CODE_KINDS = Object.keys(KINDS) as CodeKind[];

export const hasShapeOf = (kind: CodeKind, text: string): boolean => KINDS[kind].shape.test(text.toUpperCase());

export function isCode(kind: CodeKind, text: string): boolean {
  const code = text.toUpperCase();
  return hasShapeOf(kind, code) && KINDS[kind].digit(code.slice(0, -1)) === code.at(-1);
}

/**
 * The codes that a cell may stand for. Spreadsheets drop leading zeros, and CRSP and others the check digit, so a
 * short one can be read in two ways.
 */
export function codesIn(kind: CodeKind, text: string): string[] {
  const { length, digit } = KINDS[kind];
  const given = text.toUpperCase().replace(/[\s-]/g, "");
  if (given.length >= length || kind === "isin") return given ? [given] : [];
  const padded = (width: number): string => (/^\d+$/.test(given) ? given.padStart(width, "0") : given);
  const body = padded(length - 1);
  return [padded(length), body + digit(body)].filter((code) => /[1-9A-Z]/.test(given) && isCode(kind, code));
}
