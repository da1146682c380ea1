import { parseOptions } from "../../../lib/input/options.js";
import { flagOf } from "../../../lib/input/values.js";
import { type Forgotten, forgetOptions } from "../../answers/forget-answers.js";
import { plural } from "../../format.js";
import type { Invocation } from "../invocation.js";

/** `--forget-answers`, for `label` and `extract`. */
export async function forgetAnswers(
  { flags, print }: Invocation,
  forget: (tokens: number) => Promise<Forgotten>,
): Promise<void> {
  const { forgetAnswers: tokens } = parseOptions(forgetOptions, { forgetAnswers: flags.forgetAnswers }, flagOf);
  const result = await forget(tokens);
  print(result, () => [
    `Forgot ${plural(result.forgotten, "stored answer")}. Nothing was sent to the model.`,
    "Give the same command without --forget-answers to ask anew, and to bring the tables up to date.",
  ]);
}
