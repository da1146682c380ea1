import { statSync } from "node:fs";
import { relative, resolve } from "node:path";
import { InputError } from "../../../lib/basics/errors.js";
import { ocrLanguageOf } from "../../../lib/documents/read.js";
import { type Fact, type Reference, readExpectations } from "../../../lib/documents/scoring/facts.js";
import { isJudged } from "../../../lib/documents/scoring/judge.js";
import { Outputs, referencesIn } from "../../../lib/documents/scoring/outputs.js";
import { type FactScore, scoreFacts } from "../../../lib/documents/scoring/score.js";
import { pageName, sideBySide } from "../../../lib/documents/scoring/side-by-side.js";
import { compare, similarityOf } from "../../../lib/documents/scoring/similarity.js";
import { checkOutput, writeOutputText } from "../../../lib/storage/output.js";
import { plural, table } from "../../format.js";
import { type Handler, log } from "../invocation.js";

const WORST_PAGES = 20;

const isFolder = (path: string): boolean => statSync(path, { throwIfNoEntry: false })?.isDirectory() === true;

export const score: Handler = async ({ args, flags, print }) => {
  const [folder, out] = [String(flags.documents), flags.out as string | undefined];
  if (!isFolder(folder)) throw new InputError(`--documents must be a folder (it is ${folder}).`);
  const files: { facts: Fact[]; references: Reference[] }[] = [];
  for (const path of args)
    files.push(isFolder(path) ? { facts: [], references: await referencesIn(path) } : await readExpectations(path));
  const [facts, references] = [files.flatMap((file) => file.facts), files.flatMap((file) => file.references)];
  if (facts.length > 0 && references.length > 0)
    throw new InputError("That is both facts and reference texts. Give each fact a type, or score them apart.");
  if (out !== undefined && (facts.length > 0 || !/\.html?$/i.test(out)))
    throw new InputError("--out is a file that ends in .html, and is for reference texts. For facts, use --json.");
  if (out) checkOutput(out);

  const originals = [...(facts.some(isJudged) ? facts.filter(isJudged) : facts), ...references].map(({ pdf }) => pdf);
  const others = [...args, out ?? ""].map((path) => resolve(path));
  const outputs = await Outputs.read(folder, originals, { others, ocrLanguage: ocrLanguageOf(flags.ocrLanguage) });
  const { missing, failed } = outputs;
  for (const { path, reason } of failed) log(`Warning: ${relative(".", path)}: ${reason}`);
  if (missing.length > 0)
    log(
      `Warning: ${plural(missing.length, "original has", "originals have")} no output, such as ${missing[0]}. A missing output counts as empty.`,
    );

  if (facts.length > 0) {
    const result = scoreFacts(
      files.map((file) => file.facts),
      outputs,
    );
    return print({ ...result, missing, failed }, () => describe(result, files.length));
  }
  const comparisons = compare(references, outputs);
  const [similarity, worst] = [similarityOf(comparisons), comparisons.slice(0, WORST_PAGES)];
  if (out) await writeOutputText(out, undefined, sideBySide(similarity, worst));
  print({ ...similarity, worst, missing, failed }, () => [
    ...table(
      ["Worst pages", "Similarity"],
      worst.map((one) => [pageName(one), Number(one.similarity.toFixed(3))]),
    ),
    "",
    `Edit similarity over ${plural(similarity.pages, "page")}: ${similarity.similarity.toFixed(3)}, and ${similarity.similarity_by_characters.toFixed(3)} weighted by length.`,
    out ? `Wrote the worst pages side by side to ${out}` : "Add --out worst.html to see them side by side.",
  ]);
};

function describe({ passed, total, skipped, score, interval, by_type, failures }: FactScore, files: number): string[] {
  const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;
  const rows = Object.entries(by_type).map(([type, own]) => [type, own.passed, own.total]);
  return [
    ...failures.map((failure) => `${failure.id} (${pageName(failure)}): ${failure.reason}\n`),
    ...table(["Facts", "Passed", "Of"], [...rows, ["all", passed, total]]),
    "",
    ...(score !== null && interval
      ? [
          `Score${files > 1 ? ", as the mean of the files" : ""}: ${percent(score)}, with a 95% interval of ${interval.map(percent).join(" to ")}.`,
        ]
      : []),
    ...(skipped > 0 ? [`Skipped ${plural(skipped, "fact")} on formulas or styles.`] : []),
  ];
}
