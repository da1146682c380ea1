import { appendFileSync, statSync, writeFileSync } from "node:fs";
import { basename, extname, join, parse, relative, resolve } from "node:path";
import { InputError } from "../../../lib/basics/errors.js";
import { toBddf } from "../../../lib/documents/bddf.js";
import { documentsIn, type Failure, treeOf } from "../../../lib/documents/convert.js";
import { findDocuments } from "../../../lib/documents/find.js";
import { toMarkdown } from "../../../lib/documents/markdown.js";
import { ocrLanguageOf } from "../../../lib/documents/read.js";
import type { Stored } from "../../../lib/documents/stored.js";
import { writeOutput, writeOutputText } from "../../../lib/storage/output.js";
import { plural } from "../../format.js";
import { type Handler, log } from "../invocation.js";

const FORMATS = {
  markdown: { ending: ".md", write: toMarkdown },
  tree: { ending: ".json", write: (document: Stored) => `${JSON.stringify(treeOf(document))}\n` },
  bddf: {
    ending: ".jsonl",
    write: (document: Stored, path: string) => `${JSON.stringify(toBddf(document, basename(path)))}\n`,
  },
};

type Format = (typeof FORMATS)[keyof typeof FORMATS];
type Documents = AsyncIterable<{ document: Stored; path: string }>;

export const convert: Handler = async ({ args, flags, open, print }) => {
  const out = String(flags.out);
  const ocrLanguage = ocrLanguageOf(flags.ocrLanguage);
  const ending = extname(out).toLowerCase();
  const isFolder = /[/\\]$/.test(out) || ending === "" || statSync(out, { throwIfNoEntry: false })?.isDirectory();
  const byEnding = isFolder ? FORMATS.markdown : Object.values(FORMATS).find((one) => one.ending === ending);
  const format = FORMATS[flags.format as keyof typeof FORMATS] ?? byEnding;
  if (!format) throw new InputError(`--out must be a folder, or end in .md, .json or .jsonl (it is ${out}).`);
  const { files, notes } = await findDocuments(args, open().data);
  const paths = files.map(({ path }) => path);
  if (paths.includes(resolve(out)))
    throw new InputError(`${out} is one of the files to convert. Choose another --out.`);
  for (const note of notes) log(note);

  const failed: Failure[] = [];
  async function* documents(): Documents {
    for await (const { path, document } of documentsIn(paths, failed, ocrLanguage)) {
      if (document.warning) log(`Warning: ${relative(".", path)}: ${document.warning}`);
      yield { path, document };
    }
  }
  const written = isFolder
    ? await intoFolder(out, format, documents(), paths)
    : await intoFile(out, format, documents());
  for (const { path, reason } of failed) log(`${relative(".", path)}: ${reason}`);
  print({ out, documents: written, failed }, () => [`Wrote ${plural(written, "document")} to ${out}`]);
  return failed.length > 0 ? 3 : 0;
};

/** Returns how many there were. With none, an older file stays. */
async function intoFile(out: string, format: Format, documents: Documents): Promise<number> {
  const rest = documents[Symbol.asyncIterator]();
  let next = await rest.next();
  if (next.done) return 0;
  const writeAll = async (temporary: string): Promise<number> => {
    let count = 0;
    for (writeFileSync(temporary, ""); !next.done; next = await rest.next()) {
      if (++count > 1 && /\.json$/i.test(out))
        throw new InputError("That is more than one document. Give --out a folder, or a name that ends in .jsonl.");
      appendFileSync(
        temporary,
        (count > 1 && format === FORMATS.markdown ? "\n" : "") + format.write(next.value.document, next.value.path),
      );
    }
    return count;
  };
  return writeOutput(out, undefined, writeAll).finally(() => rest.return?.());
}

/** Files are named after their sources, and numbered where two would clash or one would replace a source. */
async function intoFolder(
  out: string,
  format: Format,
  documents: Documents,
  sources: readonly string[],
): Promise<number> {
  const taken = new Set(sources.map((path) => path.toLowerCase()));
  const numbers = new Map<string, number>();
  let count = 0;
  for await (const { document, path } of documents) {
    const stem = parse(document.partName ?? path)
      .name.replace(/[^\p{L}\p{N} ._-]|^\./gu, "_")
      .slice(0, 60);
    let target: string;
    do {
      const number = (numbers.get(stem) ?? 0) + 1;
      numbers.set(stem, number);
      target = join(resolve(out), `${stem}${number > 1 ? `-${number}` : ""}${format.ending}`);
    } while (taken.has(target.toLowerCase()));
    taken.add(target.toLowerCase());
    await writeOutputText(target, undefined, format.write(document, path));
    count++;
  }
  return count;
}
