// Reads files as `ingest` does, without a lake.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { textOf, walk } from "../../lib/documents/document.js";
import { readFiles } from "../../lib/documents/read.js";
import { folder } from "./scene.js";

export async function read(files, ocrLanguage) {
  const root = folder();
  for (const [name, content] of Object.entries(files)) writeFileSync(join(root, name), content);
  const results = Object.fromEntries(
    Object.keys(files).map((name) => [join(root, name), { documents: [], problems: [] }]),
  );
  for await (const { path, document, problem } of readFiles(
    Object.keys(results).map((path) => ({ path, sha: "ab".repeat(32) })),
    ocrLanguage,
  )) {
    if (document) results[path].documents.push(document);
    if (problem) results[path].problems.push(problem);
  }
  return Object.values(results);
}

export const outline = ({ content }) => [...walk(content.body)].map(({ block }) => `${block.type}: ${textOf(block)}`);
