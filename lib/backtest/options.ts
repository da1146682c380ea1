import { z } from "zod";
import { type OptionNamer, parseOptions } from "../input/options.js";
import {
  checkRange,
  choice,
  dateSchema,
  decimal,
  flag,
  fromText,
  isZone,
  share,
  whole,
  words,
} from "../input/values.js";

const exposure = decimal(
  0,
  100,
  "must be from 0 to 100, where 1 is the whole portfolio; a short exposure is positive too",
).default(1);

const spelling = z.object({
  idColumn: words.optional(),
  dateColumn: words.optional(),
  dateOrder: choice("dmy", "mdy").optional(),
  decimalMark: z.enum([".", ","], "must be . or ,").optional(),
});
const range = { startDate: dateSchema.optional(), endDate: dateSchema.optional() };

const REBALANCES = ["D", "W", "MS", "QS", "6MS", "YS"] as const;

export const portfolioSchema = z.strictObject({
  ...range,
  ...spelling.shape,
  signalColumn: words.optional(),
  rebalance: z
    .preprocess(
      fromText((text) => text.toUpperCase()),
      z.enum(REBALANCES, `must be one of ${REBALANCES.join(", ")}`),
    )
    .default("D"),
  longExposure: exposure,
  shortExposure: exposure,
  /** As in the vendor's pipeline, 0 is no cap. */
  cap: share("must be from 0 to 1: write 0.05 for 5%").default(0),
  zScore: flag.default(false),
  costBps: decimal(0, 10_000, "must be from 0 to 10000 basis points").default(0),
});

export const signalSchema = z.strictObject({
  ...range,
  ...spelling.shape,
  text: words.optional(),
  label: words.optional(),
  closeTime: z
    .string()
    .regex(/^([01]?\d|2[0-3]):[0-5]\d$/, "must be a time such as 16:00")
    .default("16:00"),
  timeZone: z.string().refine(isZone, "must be a zone such as America/New_York or UTC").default("America/New_York"),
  halfLife: decimal(0.1, 10_000, "must be from 0.1 to 10000 market days").optional(),
  baselineDays: whole(1, 10_000).default(60),
});

export type Spelling = z.infer<typeof spelling>;
export type PortfolioOptions = z.infer<typeof portfolioSchema>;
export type SignalOptions = z.infer<typeof signalSchema>;

/** As `parseOptions`, and the start must not be after the end. */
export function parseWithRange<Schema extends z.ZodObject>(
  schema: Schema,
  given: object,
  nameOption: OptionNamer,
): z.infer<Schema> {
  const options = parseOptions(schema, given, nameOption);
  checkRange(options.startDate as string | undefined, options.endDate as string | undefined);
  return options;
}
