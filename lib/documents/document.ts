// The one model of a document, whatever its format.
import { stripVTControlCharacters } from "node:util";
import type { GrammarFiles } from "./code/grammars.js";
import type { Table } from "./table.js";

/** A stretch of code by its offsets, and what it is, such as `keyword`. */
export type Token = [start: number, end: number, kind: string];

export interface Code {
  type: "code";
  /** With its line ends and indentation. */
  text: string;
  language?: string | undefined;
  /** In a source file, the number of its first line. In a notebook it counts from the start of `cell`. */
  line?: number | undefined;
  cell?: number | undefined;
  tokens?: Token[] | undefined;
}

/** `lastPage` is set where it goes on past `page`. */
export type Block = { page?: number | undefined; lastPage?: number | undefined } & (
  | {
      type: "heading";
      level: number;
      text: string;
      /** In source code, what it is the name of, such as `function`. */
      defines?: string | undefined;
    }
  | { type: "paragraph"; text: string }
  | { type: "list"; ordered: boolean; items: string[] }
  | ({ type: "table" } & Table)
  | Code
  /** What runs along the top or bottom of pages. It is kept, but not searched. */
  | { type: "header" | "footer"; text: string }
);

/** A heading holds all that follows it, up to the next heading of its level. */
export type Node = Block & { children?: Node[] };

export interface Content {
  body: Node[];
  furniture: Block[];
  code?: CodeFacts;
}

/** What is known of a source file or a notebook as a whole. */
export interface CodeFacts {
  language: string | null;
  imports: { source: string; line: number; cell?: number }[];
  errors: { message: string; line: number; column: number; cell?: number }[];
}

/** What a reader finds in a file. Blocks are in reading order. */
export interface Parsed {
  title?: string | undefined;
  /** Milliseconds since 1970, from the document's own metadata. */
  time?: number | undefined;
  /** A heading that comes with its `children` holds only those. */
  blocks: Node[];
  /** The rest is known only where the format has it. */
  id?: string;
  revision?: { chain: string; sequence: number };
  source?: { id: string; name: string };
  url?: string | undefined;
  type?: string | undefined;
  sentiment?: number | undefined;
  filer?: Filer | undefined;
  periods?: FiscalPeriod[] | undefined;
  /** The last day that it reports on. It was published later. */
  periodEnd?: string | undefined;
  /** Its name in the archive or e-mail that holds it. */
  partName?: string | undefined;
  /** What may be wrong, although it was read. */
  warning?: string | undefined;
  /** Whose output it is, if another parser read the original, and what that file was called. */
  parser?: string | undefined;
  originalName?: string | undefined;
  code?: CodeFacts;
  /** It was read as text, and would be read better once its grammar can be fetched. */
  lacksGrammar?: boolean | undefined;
}

/** The company that a document is by, and that its "we" means. */
export interface Filer {
  id?: string | undefined;
  name?: string | undefined;
  ticker?: string | undefined;
}

export interface FiscalPeriod {
  year: number;
  quarter?: number | undefined;
}

/** A part of a file that could not be read, while the rest could. */
export interface Problem {
  problem: string;
}

export interface Source {
  name: string;
  /** Its first bytes, which tell its format. */
  head(): Buffer;
  /** Refuses a file over the size limit. */
  bytes(): Buffer;
  /** For formats that can be of any length. */
  stream(): AsyncIterable<Uint8Array>;
  /** For the files inside it, which can be of any format. */
  formatOf(inner: Source): Format | undefined;
  grammarFor?(language: string): Promise<GrammarFiles | Problem>;
  /** Tesseract's name for the language of scans. */
  ocrLanguage?: string | undefined;
  /** How many archives or e-mails it lies in, and what the outermost archive has unpacked so far. */
  depth?: number;
  unpacked?: { bytes: number; members: number };
}

export interface Format {
  format: string;
  endings: Pick<RegExp, "test">;
  /** How its first bytes read as Latin-1. */
  starts?: string[];
  load(): Promise<{ read: Reader }>;
}

/** It throws an error, worded for the user, if the file cannot be read at all. */
export type Reader = (source: Source) => AsyncIterable<Parsed | Problem>;

export const tidy = (text: string): string =>
  stripVTControlCharacters(text)
    .toWellFormed()
    .replace(/[\u00AD\u200B\uFEFF]/g, "")
    .replace(/[\s\p{Cc}]+/gu, " ")
    .trim()
    .normalize();

/** Unlike `tidy`, it keeps lines and indentation. */
export const tidyCode = (text: string): string =>
  stripVTControlCharacters(text)
    .toWellFormed()
    .replace(/\r\n?/g, "\n")
    .replace(/[^\P{Cc}\n\t]/gu, " ");

export function codeBlock(text: string, language?: string): Code {
  const lines = tidyCode(text).replace(/^\s*\n/, "");
  // The language's name is written into Markdown and HTML.
  return { type: "code", text: lines.trimEnd(), ...(language && /^[\w+#-]{1,30}$/.test(language) && { language }) };
}

export function textOf(block: Block): string {
  if (block.type === "list")
    return block.items.map((item, index) => `${block.ordered ? `${index + 1}.` : "-"} ${item}`).join("\n");
  return block.type === "table" ? block.rows.map((cells) => cells.join(" | ")).join("\n") : block.text;
}

export function toContent(blocks: readonly Node[]): Content {
  const content: Content = { body: [], furniture: [] };
  const open: { level: number; children: Node[] }[] = [];
  for (const block of blocks.filter((block) => /[^\s|]/.test(textOf(block)))) {
    if (block.type === "header" || block.type === "footer") content.furniture.push(block);
    else if (block.type !== "heading" || block.children) (open.at(-1)?.children ?? content.body).push(block);
    else {
      while ((open.at(-1)?.level ?? 0) >= block.level) open.pop();
      const node = { ...block, children: [] };
      (open.at(-1)?.children ?? content.body).push(node);
      open.push(node);
    }
  }
  return content;
}

/** The blocks of a tree in reading order, each with the headings above it. */
export function* walk(nodes: readonly Node[], section: string[] = []): Generator<{ block: Block; section: string[] }> {
  for (const { children, ...block } of nodes) {
    const own = block.type === "heading" ? [...section, block.text] : section;
    yield { block, section: own };
    yield* walk(children ?? [], own);
  }
}
