import { flagOf } from "../../../lib/input/values.js";
import { draftTheme } from "../../answers/theme.js";
import { dataOption, dollars, plural, shellWord, shorten } from "../../format.js";
import { EXAMPLE_RANGE } from "../flags.js";
import { type Handler, log } from "../invocation.js";

export const theme: Handler = async ({ args: [text], flags, open, print }) => {
  const context = open();
  const nameOption = (name: string): string => (name === "theme" ? "The theme" : flagOf(name));
  const draft = await draftTheme(context, { ...flags, theme: text }, nameOption);
  const { status, labels, out, cost_usd, error } = draft;
  const cost = `Cost: ${cost_usd === null ? "not known without --model-price IN,OUT" : dollars(cost_usd)}`;
  if (out === null) {
    log(`Error: ${error}`);
    print(draft, () => ["No file was written.", cost]);
    return status === "failed" ? 1 : 3;
  }
  print(draft, () => [
    `Wrote ${plural(labels.length, "label")} to ${out}:`,
    ...labels.map(({ name, description }) => `  ${name}: ${shorten(description, 100)}`),
    cost,
    "The draft fetches every passage that each label's text finds. Edit it, then see what that would cost:",
    `  smart-batching plan ${shellWord(out)} --universe companies.csv ${EXAMPLE_RANGE}${dataOption(context.data)}`,
  ]);
  return 0;
};
