// What a single value must be, as a model is told it and as its answer is checked.
import { z } from "zod";

export const TYPES = ["string", "number", "integer", "boolean"] as const;
export type ScalarType = (typeof TYPES)[number];
export type Scalar = string | number | boolean;

const MOST_CHOICES = 250;
const FORMATS = {
  date: { schema: z.iso.date(), words: "a date, as YYYY-MM-DD" },
  "date-time": { schema: z.iso.datetime({ offset: true, local: true }), words: "a time, as YYYY-MM-DDThh:mm:ssZ" },
  email: { schema: z.email(), words: "an e-mail address" },
  uri: { schema: z.url(), words: "a URL" },
};
const FORMAT_NAMES = Object.keys(FORMATS) as (keyof typeof FORMATS)[];

function regExpOf(pattern: string): RegExp | undefined {
  for (const flags of ["u", ""]) {
    try {
      return new RegExp(pattern, flags);
    } catch {
      // Many patterns escape characters in a way that Unicode mode refuses.
    }
  }
  return undefined;
}

const choice = z.union([z.string(), z.number(), z.boolean(), z.null()], "is supported only with plain values");
/** zod gives every integer the bounds of a safe one, which would only distract a model. */
const bound = z
  .number("should be a number")
  .transform((value) => (Math.abs(value) === Number.MAX_SAFE_INTEGER ? undefined : value));

export const ruleSchema = z
  .object({
    enum: z.array(choice, "should be a list").max(MOST_CHOICES, `lists over ${MOST_CHOICES} values`),
    const: choice,
    minimum: bound,
    maximum: bound,
    exclusiveMinimum: bound,
    exclusiveMaximum: bound,
    minLength: bound,
    maxLength: bound,
    pattern: z.string("should be text").refine(regExpOf, "is not a regular expression that JavaScript reads"),
    format: z.enum(FORMAT_NAMES, `is supported only as ${FORMAT_NAMES.join(", ")}`),
  })
  .partial();

export type Rule = z.infer<typeof ruleSchema> & { type: ScalarType; choices: Scalar[] | undefined };

export function meets(rule: Rule, value: unknown): value is Scalar {
  if (rule.choices && !rule.choices.includes(value as Scalar)) return false;
  if (rule.type === "boolean") return typeof value === "boolean";
  if (rule.type === "string") return typeof value === "string" && textMeets(rule, value);
  // JSON.parse has already rounded a whole number that is not safe.
  const isNumber = rule.type === "integer" ? Number.isSafeInteger : Number.isFinite;
  return isNumber(value) && numberMeets(rule, value as number);
}

function textMeets({ minLength = 0, maxLength = Infinity, pattern, format }: Rule, text: string): boolean {
  const { length } = [...text];
  if (length < minLength || length > maxLength) return false;
  if (pattern !== undefined && !regExpOf(pattern)?.test(text)) return false;
  return !format || FORMATS[format].schema.safeParse(text).success;
}

function numberMeets(rule: Rule, value: number): boolean {
  const { minimum = -Infinity, maximum = Infinity, exclusiveMinimum = -Infinity, exclusiveMaximum = Infinity } = rule;
  return value >= minimum && value <= maximum && value > exclusiveMinimum && value < exclusiveMaximum;
}

const LIMIT_WORDS = {
  minimum: "at least",
  maximum: "at most",
  exclusiveMinimum: "above",
  exclusiveMaximum: "below",
  minLength: "length at least",
  maxLength: "length at most",
} as const;

export function describeRule(rule: Rule): string {
  if (rule.choices) return `one of ${rule.choices.map((one) => JSON.stringify(one)).join(", ")}`;
  const limits = Object.entries(LIMIT_WORDS).flatMap(([keyword, words]) => {
    const limit = rule[keyword as keyof typeof LIMIT_WORDS];
    return limit === undefined ? [] : [`${words} ${limit}`];
  });
  // zod adds a long pattern to each format.
  if (rule.format) return [FORMATS[rule.format].words, ...limits].join(", ");
  return [rule.type, ...limits, ...(rule.pattern ? [`matching ${rule.pattern}`] : [])].join(", ");
}

/** Only what every server can enforce. The rest is said in words, and checked here. */
export function schemaOfRule({ type, choices, minimum, maximum }: Rule): object {
  return choices ? { type, enum: choices } : { type, minimum, maximum };
}
