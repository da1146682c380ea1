// Turns the options of `extract` into what is to be asked, and refuses what could not be done.

import { existsSync } from "node:fs";
import { dirname } from "node:path";
import { z } from "zod";
import { InputError } from "../../../lib/basics/errors.js";
import { readJsonFile } from "../../../lib/input/json-file.js";
import type { OptionNamer } from "../../../lib/input/options.js";
import { dateSchema, flag, whole, words } from "../../../lib/input/values.js";
import { countPairs } from "../../../lib/lake/answers/pairs.js";
import { readLabelling } from "../../../lib/lake/answers/saved-labels.js";
import { isScreenName, ScreenFolder, screenFolders } from "../../../lib/lake/screens.js";
import { withEngine } from "../../../lib/lake/tables/publish.js";
import { type Asked, formOf } from "../../../lib/questions/extraction/items.js";
import { type Form, SMALLEST_EXCERPT } from "../../../lib/questions/extraction/prompt.js";
import { shapeOf } from "../../../lib/questions/extraction/schema.js";
import { hashOf } from "../../../lib/storage/files.js";
import type { Context } from "../../context.js";
import { type PaidSettings, parseWithModel, requireModel, stemOf } from "../../options/model.js";
import { rangeOf } from "../label-run.js";
import { type Documents, documentsToExtract } from "./documents.js";
import { checkExtractionOutput } from "./output.js";

const DEFAULT_CONTEXT_TOKENS = 16_000;

const optionsSchema = z.strictObject({
  sources: z.array(z.string().min(1, "cannot be empty")).min(1, "must name a screen, or files"),
  schema: z.union([words, z.custom<object>((given) => given instanceof Object)], "must be a JSON Schema, or its file"),
  name: words.refine(isScreenName, "must be up to 64 letters, digits, dots, dashes and underscores").optional(),
  out: words.optional(),
  contextTokens: whole(1000, 10_000_000).default(DEFAULT_CONTEXT_TOKENS),
  windowTokens: whole(SMALLEST_EXCERPT, 10_000_000).optional(),
  limit: whole(1, 1_000_000_000).optional(),
  startDate: dateSchema.optional(),
  endDate: dateSchema.optional(),
  detach: flag.optional(),
  inProcess: flag.optional(),
});

export type ExtractSettings = PaidSettings & z.infer<typeof optionsSchema>;

export const parseExtractSettings = (options: object, nameOption: OptionNamer): ExtractSettings =>
  parseWithModel(optionsSchema, options, nameOption);

export interface Request {
  name: string;
  asked: Asked & { key: string };
  form: Form;
  /** A screen's pairs, or else documents. */
  source: { pairs: number } | { documents: Documents };
}

export async function requestOf(context: Context, settings: ExtractSettings): Promise<Request> {
  const { sources, contextTokens, windowTokens, limit, maxUsd, out, startDate, endDate } = settings;
  const schema = schemaTextOf(settings.schema);
  if (out && settings.detach)
    throw new InputError("--out needs this command to wait. Leave it out now, and give it without --detach later.");
  if (out) checkExtractionOutput(out, await context.findLake(), [settings.schema, ...sources]);
  const screen = await screenIn(context, sources);
  if (!screen && (startDate ?? endDate)) throw new InputError("Dates narrow only a screen's chunks. Leave them out.");
  if (screen && windowTokens) throw new InputError("--window-tokens cuts only documents. Leave it out for a screen.");

  const model = requireModel(settings, screen && (await readLabelling(screen))?.model);
  const chunks = screen && { name: screen.name, window: await rangeOf(screen, settings) };
  const asked = { schema, model, contextTokens, windowTokens, limit, maxUsd, screen: chunks };
  const form = formOf(asked);
  const source: Request["source"] =
    screen && chunks
      ? { pairs: await withEngine(screen, (engine) => countPairs(engine, screen, chunks.window)) }
      : { documents: await documentsToExtract(context, sources, settings) };
  if ("pairs" in source && source.pairs === 0)
    throw new InputError(`The screen "${screen?.name}" has no chunks there. Fetch some with \`smart-batching run\`.`);
  const from = "documents" in source ? source.documents.files : [screen?.name, startDate, endDate];
  const key = hashOf([from, form.answerSet, form.windowTokens, limit]);
  return { name: nameOf(settings), asked: { ...asked, key }, form, source };
}

function schemaTextOf(given: string | object): string {
  const schema = typeof given === "string" ? readJsonFile(given, "schema") : given;
  shapeOf(schema, typeof given === "string" ? `The schema ${given}` : undefined);
  return JSON.stringify(schema);
}

/** One word that names a screen is that screen. */
async function screenIn(
  context: Context,
  [first = "", ...others]: readonly string[],
): Promise<ScreenFolder | undefined> {
  if (others.length > 0 || !isScreenName(first)) return undefined;
  const lake = await context.findLake();
  const screen = lake && new ScreenFolder(lake, first);
  if (await screen?.read()) {
    if (existsSync(first)) context.log(`Note: this is the screen "${first}". For the file or folder, write ./${first}`);
    return screen;
  }
  if (existsSync(first)) return undefined;
  const names = lake ? (await screenFolders(lake)).map(({ name }) => name) : [];
  const next = names.length > 0 ? `Its screens are: ${names.join(", ")}.` : "Check the path, and --data.";
  throw new InputError(`${first} is neither a file nor a screen in ${context.data}. ${next}`);
}

/** A trial has a name of its own, so that it never replaces whole results. */
function nameOf({ name, sources: [first = "", ...others], schema, limit }: ExtractSettings): string {
  const isOne = others.length === 0 && !/[*?{[]/.test(first);
  const source = stemOf(isOne ? first : dirname(first), "documents");
  const whole = name ?? `${source}-${stemOf(typeof schema === "string" ? schema : "", "schema")}`;
  return limit === undefined ? whole : `${whole.slice(0, 58)}-trial`;
}
