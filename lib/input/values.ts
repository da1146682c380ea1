// Options' values, which flags and files give as text, and programs as they are.
import { z } from "zod";
import { InputError } from "../basics/errors.js";

export const flagOf = (name: string): string => `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;

export const fromText = (convert: (text: string) => unknown) => (value: unknown) =>
  typeof value === "string" ? convert(value.trim()) : value;

/** `1,500` could be either of two numbers, so a comma is a decimal mark only where it cannot group thousands. */
export function parseNumber(text: string): number {
  const plain = /^[1-9]\d{0,2},\d{3}$/.test(text) ? "" : text.replace(",", ".").replaceAll("_", "").replace("−", "-");
  return /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(plain) ? Number(plain) : Number.NaN;
}

const number = (min: number, max: number, error: string) => z.number(error).min(min, error).max(max, error);
export const whole = (min: number, max: number) => {
  const error = `must be a whole number from ${min} to ${max}`;
  return z.preprocess(fromText(parseNumber), number(min, max, error).int(error));
};
export const decimal = (min: number, max: number, error: string) =>
  z.preprocess(fromText(parseNumber), number(min, max, error));
export const amount = decimal(0, 1e15, "must be a number from 0 up, without separators");
const WORDS: Record<string, boolean> = {
  true: true,
  yes: true,
  on: true,
  1: true,
  false: false,
  no: false,
  off: false,
  0: false,
};
export const flag = z.preprocess(
  fromText((text) => WORDS[text.toLowerCase()]),
  z.boolean("must be true or false"),
);
export const choice = <const Values extends [string, ...string[]]>(...values: Values) =>
  z.preprocess(
    fromText((text) => text.toLowerCase().replace("-", "_")),
    z.enum(values, `must be ${values.join(" or ")}`),
  );
export const words = z.string("must be text").trim().min(1, "cannot be empty");

export const share = (error: string) =>
  z.preprocess(
    fromText((text) => (text.endsWith("%") ? parseNumber(text.slice(0, -1).trim()) / 100 : parseNumber(text))),
    number(0, 1, error),
  );

const DATE_ERROR = "must be a date written as YYYY-MM-DD, such as 2024-01-31";
export const dateSchema = z.preprocess(
  (value) => {
    const text = value instanceof Date && !Number.isNaN(value.getTime()) ? value.toISOString() : value;
    const match = /^(\d{4})[-/.](\d\d?)[-/.](\d\d?)([T ]00:00(:00(\.0+)?)?(Z|\+00:?00)?)?$/.exec(String(text).trim());
    return match ? [match[1], ...match.slice(2, 4).map((part) => part.padStart(2, "0"))].join("-") : text;
  },
  z.iso.date({ error: DATE_ERROR, abort: true }).refine((date) => date >= "1900", "is before 1900; check the year"),
);

export function checkRange(startDate: string | undefined, endDate: string | undefined): void {
  if (startDate && endDate && startDate > endDate)
    throw new InputError(`The start date ${startDate} is after the end date ${endDate}. Swap them.`);
}

export function isZone(timeZone: string): boolean {
  try {
    return /^[A-Za-z]/.test(new Intl.DateTimeFormat("en", { timeZone }).resolvedOptions().timeZone);
  } catch {
    return false;
  }
}
