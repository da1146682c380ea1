// What `score` compares with: olmOCR-Bench's facts, or the reference text of pages, one a line.
import { z } from "zod";
import { InputError } from "../../basics/errors.js";
import { issuesOf } from "../bddf.js";
import { jsonValues } from "../json-values.js";
import { problemOf } from "../limits.js";
import { fileSource } from "../source.js";

const LONGEST_FACT = 5000;

const words = z.string().max(LONGEST_FACT).regex(/\S/, "must not be blank");
const maybeWords = z.string().max(LONGEST_FACT).nullish();
const count = z.int().min(0).nullish();
const about = {
  pdf: z.string().min(1),
  page: z.int().min(1).nullish(),
  id: z.coerce.string().optional(),
  max_diffs: count.transform((given) => given ?? 0),
};

const factSchema = z.discriminatedUnion(
  "type",
  [
    z.object({
      ...about,
      type: z.enum(["present", "absent"]),
      text: words,
      case_sensitive: z.boolean().nullish(),
      first_n: count,
      last_n: count,
    }),
    z.object({ ...about, type: z.literal("order"), before: words, after: words }),
    z.object({
      ...about,
      type: z.literal("table"),
      cell: words,
      top_heading: maybeWords,
      left_heading: maybeWords,
      up: maybeWords,
      down: maybeWords,
      left: maybeWords,
      right: maybeWords,
    }),
    z.object({
      ...about,
      type: z.literal("baseline"),
      max_length: count,
      max_repeats: count,
      check_disallowed_characters: z.boolean().nullish(),
    }),
    // Formulas would have to be rendered, and the other two are about styles that a document's tree does not keep.
    z.object({ ...about, type: z.enum(["math", "format", "footnote"]) }),
  ],
  "must be present, absent, order, table, baseline or math",
);

/** olmOCR's evaluation calls the first two `s3_path` and `pagenum`. */
const referenceSchema = z.object({ pdf: about.pdf, page: about.page, text: z.string().nullable() });

export type Fact = z.infer<typeof factSchema> & { id: string };

export interface Reference {
  /** The original's name. */
  pdf: string;
  page?: number | null | undefined;
  text: string;
}

export async function readExpectations(path: string): Promise<{ facts: Fact[]; references: Reference[] }> {
  const facts: Fact[] = [];
  const references: Reference[] = [];
  const refuseGuess = (): never => {
    throw new InputError(`${path} is not Unicode, so its letters could be misread. Save it as UTF-8.`);
  };
  try {
    for await (const item of jsonValues(fileSource(path), refuseGuess)) {
      const where = `${path}${item.place && `, ${item.place}`}`;
      if ("error" in item) throw new InputError(`${where} is ${item.error}. Write one fact a line.`);
      const line: Record<string, unknown> = Object(item.value);
      if ("type" in line || !("text" in line) || "id" in line) {
        const fact = checked(factSchema, line, where);
        facts.push({ ...fact, id: fact.id ?? (item.place || "line 1") });
      } else if (!line.error) {
        const { pdf = line.s3_path, page = line.pagenum, text } = line;
        const reference = checked(referenceSchema, { pdf, page, text }, where);
        references.push({ ...reference, text: reference.text ?? "" });
      }
    }
  } catch (error) {
    throw error instanceof InputError ? error : new InputError(`${path}: ${problemOf(error)}`);
  }
  if (facts.length + references.length === 0) throw new InputError(`${path} holds no facts. Write one a line.`);
  return { facts, references };
}

function checked<T>(schema: z.ZodType<T>, value: unknown, where: string): T {
  const { data, error } = schema.safeParse(value);
  if (data) return data;
  const issues = issuesOf(error as z.ZodError).map(({ path, message }) => `${path.replace("$.", "")}: ${message}`);
  throw new InputError(`${where}: ${issues.slice(0, 3).join("; ")}. Mend that line.`);
}
