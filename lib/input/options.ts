// The one parser of options, whether they come from flags, a file or a program.
import type { z } from "zod";
import { InputError } from "../basics/errors.js";

/** How the user would call an option. */
export type OptionNamer = (name: string) => string;

/** Errors never quote these. An address is easily given to `notifyOn` by mistake. */
const SECRET_OPTIONS = ["apiKey", "notify", "notifyOn"];

export const squashName = (name: string): string => name.toLowerCase().replace(/[\s_-]/g, "");

/** An option that is null counts as not given. */
export function parseOptions<Schema extends z.ZodObject>(
  schema: Schema,
  options: object,
  nameOption: OptionNamer,
): z.infer<Schema> {
  const given: Record<string, unknown> = Object.fromEntries(
    Object.entries(options).filter(([, value]) => value != null),
  );
  const result = schema.safeParse(given);
  if (result.success) return result.data;
  const problems = result.error.issues.flatMap((issue) => {
    if (issue.code === "unrecognized_keys")
      return issue.keys.map((key) => unknownOption(key, Object.keys(schema.shape), nameOption));
    const name = String(issue.path[0]);
    const isShown = given[name] !== undefined && !SECRET_OPTIONS.includes(name);
    return `${nameOption(name)} ${issue.message}${isShown ? ` (it is ${String(JSON.stringify(given[name])).slice(0, 80)})` : ""}.`;
  });
  throw new InputError([...new Set(problems)].join("\n"));
}

function unknownOption(key: string, names: readonly string[], nameOption: OptionNamer): string {
  const alike = names.filter((name) => squashName(name).startsWith(squashName(key).slice(0, 4)));
  const next =
    alike.length > 0 ? `Did you mean ${alike.join(" or ")}?` : "Leave it out; the command's --help lists them.";
  return `${nameOption(key)} is not an option. ${next}`;
}
