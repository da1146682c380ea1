import { appendFileSync, writeFileSync } from "node:fs";
import { basename, relative } from "node:path";
import { InputError, messageOf } from "../../../lib/basics/errors.js";
import { issuesOf, strictBddf, toBddf } from "../../../lib/documents/bddf.js";
import { documentsIn, type Failure } from "../../../lib/documents/convert.js";
import { findFiles } from "../../../lib/documents/find.js";
import { jsonValues } from "../../../lib/documents/json-values.js";
import { fileSource } from "../../../lib/documents/source.js";
import { writeOutput } from "../../../lib/storage/output.js";
import { plural } from "../../format.js";
import { type Handler, log, write } from "../invocation.js";

const MOST_ERRORS = 1000;

export const validate: Handler = async ({ args, open, print }) => {
  const errors: { file: string; place: string; path: string; message: string }[] = [];
  let [documents, invalid] = [0, 0];
  for (const { path } of await findFiles(args, open().data)) {
    const report = (place: string, issues: { path: string; message: string }[]): void => {
      invalid += Number(issues.length > 0);
      errors.push(
        ...issues
          .slice(0, MOST_ERRORS - errors.length)
          .map((issue) => ({ file: relative(".", path), place, ...issue })),
      );
    };
    const before = documents;
    try {
      for await (const item of jsonValues(fileSource(path))) {
        documents++;
        const error = "value" in item ? strictBddf.safeParse(item.value).error : undefined;
        report(
          item.place,
          "error" in item ? [{ path: "$", message: `is ${item.error}` }] : error ? issuesOf(error) : [],
        );
      }
      if (documents === before) throw new Error("holds no document");
    } catch (error) {
      report("", [{ path: "$", message: messageOf(error) }]);
    }
  }
  print({ valid: invalid === 0, documents, invalid, errors }, () => [
    ...errors.map(({ file, place, path, message }) => `${file}${place && `, ${place}`}: ${path} ${message}`),
    `${plural(documents, "document")}, ${invalid === 0 ? "all valid" : `${invalid} not valid`}`,
  ]);
  return invalid > 0 ? 2 : 0;
};

export const convert: Handler = async ({ args, flags, json, open, print }) => {
  const paths = (await findFiles(args, open().data)).map(({ path }) => path);
  const out = flags.out as string | undefined;
  const failed: Failure[] = [];
  let documents = 0;
  const each = async (take: (line: string) => unknown): Promise<void> => {
    for await (const { path, document } of documentsIn(paths, failed)) {
      if (++documents > 1 && (out ? /\.json$/i.test(out) : json)) {
        throw new InputError("That is more than one document. Give --out a name that ends in .jsonl.");
      }
      await take(`${JSON.stringify(toBddf(document, basename(path)))}\n`);
    }
  };
  if (out) {
    await writeOutput(out, undefined, (path) => {
      writeFileSync(path, "");
      return each((line) => appendFileSync(path, line));
    });
    print({ out, documents, failed }, () => [`Wrote ${plural(documents, "document")} to ${out}`]);
  } else await each(write);
  for (const { path, reason } of failed) log(`${relative(".", path)}: ${reason}`);
  return failed.length > 0 ? 3 : 0;
};
