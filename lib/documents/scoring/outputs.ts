// Finds and reads what a parser made of each original.
import { readFileSync } from "node:fs";
import { relative } from "node:path";
import { InputError } from "../../basics/errors.js";
import { groupBy } from "../../basics/lists.js";
import { readTextFile } from "../../input/text.js";
import { htmlOf } from "../bddf.js";
import { documentsIn, type Failure } from "../convert.js";
import { type Block, textOf, walk } from "../document.js";
import { findFiles } from "../find.js";
import { formatOfFile } from "../source.js";
import type { Reference } from "./facts.js";
import type { PageOutput } from "./judge.js";

/** A file's own text, or the blocks that our readers find in it. */
type Output = string | Block[];

const TEXT = /\.(md|markdown|mmd|txt)$/i;
/** What parsers add to an original's name. The last is olmOCR-Bench's. */
const ADDITIONS = /(\.structuredData|\/structuredData|\.(pdf|docx|pptx|xlsx|png|jpe?g|tiff?|html?)|_pg\d+_repeat\d+)$/i;

const withoutEnding = (path: string): string =>
  path
    .replaceAll("\\", "/")
    .normalize()
    .replace(/\.\w{1,8}$/, "");
const lastPartOf = (path: string): string => path.slice(path.lastIndexOf("/") + 1);

export class Outputs {
  /** The originals that have no output, and so count as empty. */
  readonly missing: string[] = [];
  readonly failed: Failure[] = [];
  readonly #byOriginal = new Map<string, Output>();

  /** `others` are files of the folder that are no outputs. */
  static async read(
    folder: string,
    originals: readonly string[],
    { others, ocrLanguage }: { others: readonly string[]; ocrLanguage?: string | undefined },
  ): Promise<Outputs> {
    const outputs = new Outputs();
    const all = (await findFiles([folder])).map(({ path }) => path);
    const pathOf = finder(
      folder,
      all.filter((path) => !others.includes(path)),
    );
    const found = [...new Set(originals)].map((original) => ({ original, path: pathOf(original) }));
    const paths = [...new Set(found.flatMap(({ path }) => path ?? []))];
    if (paths.length === 0)
      throw new InputError(
        `No file in ${folder} is named after an original, such as ${originals[0]}. Check --documents.`,
      );
    const blocks = new Map(paths.filter((path) => !TEXT.test(path)).map((path): [string, Block[]] => [path, []]));
    for await (const { path, document } of documentsIn([...blocks.keys()], outputs.failed, ocrLanguage))
      for (const { block } of walk(document.content.body)) blocks.get(path)?.push(block);
    for (const { original, path } of found) {
      if (path === undefined) outputs.missing.push(original);
      else outputs.#byOriginal.set(original, blocks.get(path) ?? textIn(path));
    }
    return outputs;
  }

  /** Text has no pages, and the only page of a file is the one that is meant, whatever its number was. */
  hasPages(original: string): boolean {
    const output = this.#byOriginal.get(original);
    return Array.isArray(output) && output.some((block) => (block.lastPage ?? block.page ?? 1) > 1);
  }

  pageOf(original: string, page: number | null | undefined): PageOutput {
    const output = this.#byOriginal.get(original) ?? "";
    if (typeof output === "string") return { text: output, tables: output };
    const isPaged = page != null && this.hasPages(original);
    const blocks = isPaged
      ? output.filter(({ page: first = 1, lastPage = first }) => first <= page && page <= lastPage)
      : output;
    const tables = blocks.flatMap((block) => (block.type === "table" ? htmlOf(block) : []));
    return { text: blocks.map(textOf).join("\n\n"), tables: tables.join("\n") };
  }
}

/** Each text in a folder is the reference for the whole of the original that has its name. */
export async function referencesIn(folder: string): Promise<Reference[]> {
  const paths = (await findFiles([folder])).map(({ path }) => path).filter((path) => TEXT.test(path));
  if (paths.length === 0) throw new InputError(`${folder} holds no reference texts. They end in .md or .txt.`);
  return paths.map((path) => ({ pdf: relative(folder, path), text: textIn(path) }));
}

/** Some parsers write NULs, which are part of what is judged. */
function textIn(path: string): string {
  try {
    return readTextFile(path);
  } catch (error) {
    if (!(error instanceof InputError && error.message.includes("not a text file"))) throw error;
    return readFileSync(path, "utf8");
  }
}

/** An output has its original's name with any ending, in the same subfolder or, failing that, anywhere. */
function finder(folder: string, paths: readonly string[]): (original: string) => string | undefined {
  const named = paths.flatMap((path) => {
    const stem = withoutEnding(relative(folder, path));
    return [...new Set([stem, stem.replace(ADDITIONS, "")])].map((name) => ({ path, name }));
  });
  const byName = groupBy(named, ({ name }) => lastPartOf(name));
  return (original) => {
    const wanted = withoutEnding(original).replace(/\.pdf$/i, "");
    const alike = (byName.get(lastPartOf(wanted)) ?? []).filter(({ path }) => TEXT.test(path) || formatOfFile(path));
    const inPlace = alike.filter(({ name }) => `/${wanted}`.endsWith(`/${name}`) || name.endsWith(`/${wanted}`));
    const exact = inPlace.filter(({ name }) => name === wanted);
    const [first, second] = [exact, inPlace, alike].find((some) => some.length > 0) ?? [];
    if (!first || !second) return first?.path;
    const both = [first, second].map(({ path }) => relative(folder, path)).join(" and ");
    throw new InputError(
      `Both ${both} could be meant by ${original}. Keep each parser's output in a folder of its own.`,
    );
  };
}
