// The handler of `label --review` and `label --reviewed`.
import { InputError } from "../../../lib/basics/errors.js";
import { flagOf } from "../../../lib/input/values.js";
import { type Review, readReview, writeSample } from "../../answers/review.js";
import { dataOption, plural, shellWord, table } from "../../format.js";
import { type Handler, log } from "../invocation.js";

export const review: Handler = async ({ args: [name = ""], flags, open, print }) => {
  const { review: size, reviewed, out } = flags as Partial<Record<string, string>>;
  if (size === undefined && reviewed === undefined)
    throw new InputError("--out names the file of --review N. For the labels themselves, use `report` or `query`.");
  const allowed = reviewed === undefined ? ["review", "out"] : ["reviewed"];
  const others = Object.keys(flags).filter((flag) => !allowed.includes(flag));
  if (others.length > 0)
    throw new InputError(`${others.map(flagOf).join(", ")} cannot be used with --${allowed[0]}. Leave it out.`);

  const context = open();
  if (reviewed === undefined) {
    const sample = await writeSample(context, name, size, out);
    return print(sample, () => [
      `Wrote ${plural(sample.rows, "label")} to ${sample.out}. Mark each yes or no in its first column, and save it.`,
      `Then: smart-batching label ${name} --reviewed ${shellWord(sample.out)}${dataOption(context.data)}`,
    ]);
  }
  const result = await readReview(context, name, reviewed);
  for (const warning of result.warnings) log(`Warning: ${warning}`);
  print(result, () => describeReview(result));
};

function describeReview({ labels, unmarked }: Review): string[] {
  const percent = (share: number | null): string => (share === null ? "-" : `${Math.round(100 * share)}%`);
  const rows = labels.map(({ label, labelled, reviewed, correct, precision, low, high }) => {
    const interval = reviewed > 0 ? `${percent(low)} to ${percent(high)}` : "-";
    return [label, labelled, reviewed, correct, percent(precision), interval];
  });
  return [
    ...table(["label", "pairs", "marked", "right", "precision", "95% interval"], rows),
    ...(unmarked > 0 ? [`Not counted: ${plural(unmarked, "row")} without a mark.`] : []),
  ];
}
