// How near a parser's pages come to their reference text.
import { distance } from "fastest-levenshtein";
import { InputError } from "../../basics/errors.js";
import { groupBy, sum } from "../../basics/lists.js";
import { textOf } from "../document.js";
import { markdownBlocks, withoutFrontMatter } from "../readers/markdown.js";
import type { Reference } from "./facts.js";
import { normalised } from "./likeness.js";
import type { Outputs } from "./outputs.js";

/** The time grows with the product of the two lengths. */
const LONGEST_PAGE = 200_000;
/** Two texts shorter than this are both blank. */
const BLANK = 3;

export interface Comparison {
  pdf: string;
  page: number | null;
  similarity: number;
  reference: string;
  output: string;
}

export interface Similarity {
  pages: number;
  /** The mean over pages, and over the references' characters. */
  similarity: number;
  similarity_by_characters: number;
}

/** Only the words count, so that two ways of writing a heading or a table are the same. */
function wordsOf(markdown: string): string {
  const text = markdownBlocks(withoutFrontMatter(markdown)).map(textOf).join(" ");
  return normalised(text.replace(/(?<=^|\s)[|-](?=\s|$)/g, " ")).trim();
}

/** The worst first. */
export function compare(references: readonly Reference[], outputs: Outputs): Comparison[] {
  const pages = [...groupBy(references, ({ pdf }) => pdf)].flatMap(([pdf, own]): Reference[] => {
    if (own.length === 1 || outputs.hasPages(pdf)) return own;
    const inOrder = own.toSorted((a, b) => (a.page ?? 0) - (b.page ?? 0));
    return [{ pdf, text: inOrder.map(({ text }) => text).join("\n\n") }];
  });
  const comparisons = pages.map(({ pdf, page = null, text }) => {
    const [reference, output] = [wordsOf(text), wordsOf(outputs.pageOf(pdf, page).text)];
    if (reference.length > LONGEST_PAGE)
      throw new InputError(`The reference for ${pdf} has over ${LONGEST_PAGE} characters. Compare it by pages.`);
    const longer = Math.max(reference.length, output.length);
    // What runs on past twice the limit is wrong whatever it says.
    const compared = output.slice(0, 2 * LONGEST_PAGE);
    const edits = distance(reference, compared) + output.length - compared.length;
    return { pdf, page, similarity: longer < BLANK ? 1 : 1 - edits / longer, reference, output };
  });
  return comparisons.sort((a, b) => a.similarity - b.similarity);
}

export function similarityOf(comparisons: readonly Comparison[]): Similarity {
  const weightOf = ({ reference }: Comparison): number => reference.length || 1;
  return {
    pages: comparisons.length,
    similarity: sum(comparisons, ({ similarity }) => similarity) / comparisons.length,
    similarity_by_characters: sum(comparisons, (one) => one.similarity * weightOf(one)) / sum(comparisons, weightOf),
  };
}
