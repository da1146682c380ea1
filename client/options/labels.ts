// The options that name labels and a model.
import { z } from "zod";
import { InputError } from "../../lib/basics/errors.js";
import { flag, fromText, parseNumber, whole, words } from "../../lib/input/values.js";
import { NO_LABEL } from "../../lib/lake/answers/saved-labels.js";
import type { Model } from "../../lib/models/model.js";

export const MOST_LABELS = 50;
const DEFAULT_PACE = { requestsPerMinute: 5000, workers: 80 };

const PRICE_ERROR = "must be dollars a million tokens of input and of output, such as 0.25,2, or 0,0 for a free model";
const dollars = z.preprocess(
  fromText((text) => parseNumber(text.replace(/^\$\s*/, ""))),
  z.number(PRICE_ERROR).min(0, PRICE_ERROR).max(10_000, PRICE_ERROR),
);

export const modelShape = {
  model: words.max(200, "is over 200 characters"),
  modelPrice: z.preprocess(
    fromText((text) => text.split(/\s*[,;/]\s*|\s+/)),
    z.tuple([dollars, dollars, dollars.optional(), dollars.optional()], PRICE_ERROR),
  ),
  modelRequestsPerMinute: whole(1, 10_000_000),
  modelWorkers: whole(1, 400),
};

const text = (what: string, most: number) =>
  z
    .string(`must give each label a ${what}`)
    .transform((given) => given.toWellFormed().replace(/\s+/g, " ").trim())
    .pipe(z.string().min(1, `must give each label a ${what}`).max(most, `has a ${what} of over ${most} characters`));

const label = z.preprocess(
  (given) => {
    if (typeof given !== "object" || given === null) return given;
    const entries = Object.entries(given).filter(([, value]) => value != null);
    return Object.fromEntries(entries.map(([key, value]) => [key.trim().toLowerCase(), value]));
  },
  z.strictObject(
    { name: text("name", 80), description: text("description", 2000), text: text("search text", 10_000).optional() },
    "must list labels that each have a name, a description and perhaps a text, and nothing else",
  ),
);

const labelList = z
  .array(label, "must be a file, or a list of labels")
  .min(1, "lists no label")
  .max(MOST_LABELS, `lists over ${MOST_LABELS} labels; split the screen`)
  .refine((labels) => labels.every(({ name }) => name.toLowerCase() !== NO_LABEL), {
    error: `cannot have a label named "${NO_LABEL}", which is always there, for passages that no label fits`,
  })
  .refine((labels) => new Set(labels.map(({ name }) => name.toLowerCase())).size === labels.length, {
    error: "has two labels of the same name",
  });

export const labelShape = {
  theme: words.max(2000, "is over 2000 characters").transform((theme) => theme.toWellFormed()),
  /** A union would hide what is wrong with a list. */
  labels: z.unknown().transform((given, context): string | z.infer<typeof labelList> => {
    const result = (typeof given === "string" ? words : labelList).safeParse(given);
    for (const { message } of result.error?.issues ?? []) context.addIssue({ code: "custom", message });
    return result.data ?? z.NEVER;
  }),
  /** False keeps runs from labelling. */
  label: flag,
  ...modelShape,
};

export type ModelSettings = { [Name in keyof typeof modelShape]?: z.infer<(typeof modelShape)[Name]> | undefined };

/** What the settings leave out stays as it is saved, unless they name another model. */
export function modelOf(settings: ModelSettings, saved?: Model): Model | undefined {
  const { model: name = saved?.name, modelPrice, modelRequestsPerMinute, modelWorkers } = settings;
  if (name === undefined) {
    if (modelPrice ?? modelRequestsPerMinute ?? modelWorkers) throw new InputError("Name the model too, with --model.");
    return undefined;
  }
  const before: Omit<Model, "name"> = name === saved?.name ? saved : DEFAULT_PACE;
  return {
    name,
    price: modelPrice ? priceOf(modelPrice) : before.price,
    requestsPerMinute: modelRequestsPerMinute ?? before.requestsPerMinute,
    workers: modelWorkers ?? before.workers,
  };
}

function priceOf([input, output, cached, written]: NonNullable<ModelSettings["modelPrice"]>): Model["price"] {
  return { input, output, ...(cached !== undefined && { cached }), ...(written !== undefined && { written }) };
}

export function checkPriced({ name, price }: Model, maxUsd: number | undefined): void {
  if (maxUsd === undefined || price) return;
  throw new InputError(
    `--max-usd cannot bind ${name} without its price. Give --model-price IN,OUT, in dollars a million tokens, or 0,0 for a free model.`,
  );
}
