import type { DocumentTree, Failure } from "../../lib/documents/convert.js";

export interface ReadDocument extends DocumentTree {
  /** As `convert` writes it. */
  markdown: string;
  /** What may be wrong, although it was read. */
  warning?: string | undefined;
}

export interface ReadOptions {
  /** Of scans, as Tesseract names it. Default: `eng`. */
  ocrLanguage?: string;
}

/** One file can hold several documents, and a part of it can fail while the rest is read. */
export async function readDocuments(
  path: string,
  { ocrLanguage }: ReadOptions = {},
): Promise<{ documents: ReadDocument[]; failed: Failure[] }> {
  const [{ documentsIn, treeOf }, { findDocuments }, { toMarkdown }, { ocrLanguageOf }] = await Promise.all([
    import("../../lib/documents/convert.js"),
    import("../../lib/documents/find.js"),
    import("../../lib/documents/markdown.js"),
    import("../../lib/documents/read.js"),
  ]);
  const paths = (await findDocuments([path])).files.map((file) => file.path);
  const documents: ReadDocument[] = [];
  const failed: Failure[] = [];
  for await (const { document } of documentsIn(paths, failed, ocrLanguageOf(ocrLanguage)))
    documents.push({ ...treeOf(document), markdown: toMarkdown(document), warning: document.warning });
  return { documents, failed };
}
