// Documents for use outside a lake: by `convert`, `score` and the library.
import type { Content, Filer, FiscalPeriod, Node } from "./document.js";
import { type FileToRead, readFiles, sha256Of } from "./read.js";
import { datedByName, type Stored } from "./stored.js";

export interface DocumentTree extends Content {
  id: string;
  title: string;
  /** ISO 8601, in UTC. */
  timestamp: string;
  date_source: Stored["dateSource"];
  type: string;
  filer?: Filer | undefined;
  periods?: FiscalPeriod[] | undefined;
}

export interface Failure {
  path: string;
  reason: string;
}

/** Dated as `ingest` would date them. What cannot be read is added to `failed`. */
export async function* documentsIn(
  paths: readonly string[],
  failed: Failure[],
  ocrLanguage?: string,
): AsyncGenerator<{ path: string; document: Stored }> {
  const files: FileToRead[] = [];
  for (const path of paths) files.push({ path, sha: await sha256Of(path) });
  for await (const event of readFiles(files, ocrLanguage)) {
    const { path } = event;
    if ("problem" in event) failed.push({ path, reason: event.problem });
    if ("document" in event) yield { path, document: datedByName(event.document, path) };
  }
}

export function treeOf({ id, title, time, dateSource, type, filer, periods, content }: Stored): DocumentTree {
  const about = { id, title, timestamp: new Date(time).toJSON(), date_source: dateSource, type, filer, periods };
  return { ...about, ...content, body: content.body.map(withoutTokens) };
}

/** They are for the viewer alone. */
function withoutTokens(node: Node): Node {
  if (node.type !== "code") return node.children ? { ...node, children: node.children.map(withoutTokens) } : node;
  const { tokens: _, ...code } = node;
  return code;
}
