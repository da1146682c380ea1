import { Parser } from "htmlparser2";
import { parseTimestamp } from "../../bigdata/schemas.js";
import { type Block, type Parsed, type Reader, tidy } from "../document.js";
import { MAX_NESTING } from "../limits.js";
import { textIn } from "./text.js";

const UNSEEN = /^(script|style|template|noscript|svg|iframe|object|select|button|ix:header)$/;
const BREAKS =
  /^(p|div|section|article|main|aside|blockquote|pre|h[1-6]|d[ltd]|figure|figcaption|caption|header|footer|nav|address|hr|form|details|summary|center|body|[uo]l|li|table|t[rdh])$/;
const DATE_NAMES =
  /^(article:published_time|datepublished|date|dc\.date(\.issued)?|dcterms\.(created|issued|date)|pubdate|publish[-_]?date|citation_publication_date)$/i;
/** A cell with more text than this lays out a page, and holds no datum. */
const LONGEST_CELL = 1000;

/** Builds blocks from a parser's events. It does not recurse, and fetches and runs nothing. */
class Builder {
  /** Blocks go to the innermost open list item or table cell, or else to the document. */
  readonly #targets: Block[][] = [[]];
  readonly #tables: Block[][][][] = [];
  readonly #lists: { ordered: boolean; items: Block[][] }[] = [];
  readonly #open: {
    name: string;
    unseen: boolean;
    role: "header" | "footer" | undefined;
    level: number;
    target: boolean;
  }[] = [];
  #text = "";
  title = "";
  time: number | undefined;

  onopentag(name: string, attributes: Record<string, string>): void {
    if (this.#open.length >= MAX_NESTING * 10) throw new Error(`It is nested more than ${MAX_NESTING * 10} deep.`);
    this.#noteDate(name, attributes);
    if (name === "br") this.#text += "\n";
    if (BREAKS.test(name)) this.#flush();
    const parent = this.#open.at(-1);
    const hidden = UNSEEN.test(name) || "hidden" in attributes || /display:\s*none/i.test(attributes.style ?? "");
    // An article's own header holds its title.
    const own = name === "header" && this.#open.some((open) => /^(article|main|section)$/.test(open.name));
    const role =
      parent?.role ??
      (name === "footer" ? "footer" : (name === "header" && !own) || name === "nav" ? "header" : undefined);
    const holder = name === "li" ? this.#lists.at(-1)?.items : /^t[dh]$/.test(name) ? this.#row() : undefined;
    if (name === "table") this.#tables.push([]);
    if (name === "tr") this.#tables.at(-1)?.push([]);
    if (name === "ul" || name === "ol") this.#lists.push({ ordered: name === "ol", items: [] });
    if (holder) {
      const target: Block[] = [];
      const spanned = Math.min(50, Math.max(1, Number(attributes.colspan) || 1)) - 1;
      holder.push(target, ...Array.from({ length: spanned }, () => []));
      this.#targets.push(target);
    }
    const level = /^h[1-6]$/.test(name) ? Number(name[1]) : (parent?.level ?? 0);
    this.#open.push({ name, unseen: hidden || Boolean(parent?.unseen), role, level, target: Boolean(holder) });
  }

  ontext(text: string): void {
    const open = this.#open.at(-1);
    if (open?.unseen) return;
    if (open?.name === "title") this.title += text;
    else this.#text += text.replaceAll("\n", " ");
  }

  onclosetag(name: string): void {
    if (BREAKS.test(name)) this.#flush();
    const closed = this.#open.pop();
    if (closed?.target) this.#targets.pop();
    const blocks =
      name === "table" ? tableOf(this.#tables.pop() ?? []) : name === "ul" || name === "ol" ? this.#closeList() : [];
    for (const block of blocks) this.#add(closed?.role ? { type: closed.role, text: flatten([block]) } : block);
  }

  blocks(): Block[] {
    this.#flush();
    return this.#targets[0] ?? [];
  }

  #row(): Block[][] | undefined {
    const table = this.#tables.at(-1);
    if (table?.length === 0) table.push([]);
    return table?.at(-1);
  }

  #closeList(): Block[] {
    const { ordered = false, items = [] } = this.#lists.pop() ?? {};
    // A nested list's items follow their parent's.
    const texts = items.flatMap((blocks) => [
      flatten(blocks.filter(({ type }) => type !== "list")),
      ...blocks.flatMap((block) => (block.type === "list" ? block.items : [])),
    ]);
    return texts.some(Boolean) ? [{ type: "list", ordered, items: texts.filter(Boolean) }] : [];
  }

  #flush(): void {
    const { role, level = 0 } = this.#open.at(-1) ?? {};
    for (const text of this.#text
      .split(/\n\s*\n/)
      .map(tidy)
      .filter(Boolean)) {
      this.#add(
        level > 0 && (level === 1 || !role) ? { type: "heading", level, text } : { type: role ?? "paragraph", text },
      );
    }
    this.#text = "";
  }

  #add(block: Block): void {
    this.#targets.at(-1)?.push(block);
  }

  #noteDate(
    name: string,
    { property, itemprop, name: key, content, datetime, pubdate }: Record<string, string | undefined>,
  ): void {
    const named = DATE_NAMES.test(property ?? itemprop ?? key ?? "") || pubdate !== undefined;
    const time =
      named && (name === "meta" || name === "time")
        ? parseTimestamp((content ?? datetime ?? "").replaceAll("/", "-"))
        : Number.NaN;
    if (!Number.isNaN(time)) this.time ??= time;
  }
}

function flatten(blocks: readonly Block[]): string {
  return blocks
    .flatMap((block) => (block.type === "table" ? block.rows.flat() : block.type === "list" ? block.items : block.text))
    .join(" ")
    .trim();
}

function tableOf(cells: Block[][][]): Block[] {
  const rows = cells.map((row) => row.map(flatten)).filter((row) => row.some(Boolean));
  const width = rows.reduce((most, row) => Math.max(most, row.length), 0);
  const used = Array.from({ length: width }, (_, column) => column).filter((column) => rows.some((row) => row[column]));
  const isLayout =
    used.length < 2 ||
    rows.flat().some((text) => text.length > LONGEST_CELL) ||
    (rows.length < 3 && cells.flat(2).some(({ type }) => type === "table"));
  return isLayout
    ? cells.flat(2)
    : [{ type: "table", rows: rows.map((row) => used.map((column) => row[column] ?? "")) }];
}

export function parseHtml(html: string): Parsed {
  const builder = new Builder();
  new Parser(builder, { recognizeSelfClosing: true }).end(html);
  const structured = parseTimestamp(/"datePublished"\s*:\s*"([^"]{10,40})"/.exec(html)?.[1] ?? "");
  return {
    blocks: builder.blocks(),
    title: builder.title,
    time: builder.time ?? (Number.isNaN(structured) ? undefined : structured),
  };
}

export const read: Reader = async function* (source) {
  const declared = /(?:<meta[^>]+charset|<\?xml[^>]+encoding)\s*=\s*["']?([\w-]+)/i.exec(
    source.bytes().toString("latin1", 0, 4096),
  )?.[1];
  yield parseHtml(textIn(source, declared));
};
