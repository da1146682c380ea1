import { Parser } from "htmlparser2";
import { groupBy } from "../../basics/lists.js";
import { parseTimestamp } from "../../bigdata/schemas.js";
import { type Block, codeBlock, type Parsed, tidy } from "../document.js";
import type { Page } from "../filings/filing.js";
import type { Look } from "../filings/items.js";
import { MAX_NESTING } from "../limits.js";
import { buildTable, type GivenCell } from "../table.js";

const UNSEEN = /^(script|style|template|noscript|svg|iframe|object|select|button|ix:header)$/;
const BREAKS =
  /^(p|div|section|article|main|aside|blockquote|pre|h[1-6]|d[ltd]|figure|figcaption|caption|header|footer|nav|address|hr|form|details|summary|center|body|[uo]l|li|table|t[rdh])$/;
const DATE_NAMES =
  /^(article:published_time|datepublished|date|dc\.date(\.issued)?|dcterms\.(created|issued|date)|pubdate|publish[-_]?date|citation_publication_date)$/i;
/** A cell with more text than this lays out a page, and holds no datum. */
const LONGEST_CELL = 1000;

const STRESSED_TAG = /^(b|strong|u)$/;
const STRESSED_STYLE = /font(-weight)?:[^;]*(bold|\b[6-9]00\b)|text-decoration:\s*underline/i;
/** A link within the page that is there this often leads back to its contents. */
const FEWEST_PAGE_LINKS = 3;

interface Cell extends Omit<GivenCell, "text"> {
  blocks: Block[];
}

interface OpenTag {
  name: string;
  unseen: boolean;
  role: "header" | "footer" | undefined;
  level: number;
  target: boolean;
  isStressed: boolean;
  isLink: boolean;
  /** The facts of inline XBRL that its text belongs to. */
  facts: { name: string; text: string }[];
}

const spanOf = (attribute: string | undefined): number => Math.max(1, Math.floor(Number(attribute)) || 1);

/** Builds blocks from a parser's events. It does not recurse, and fetches and runs nothing. */
class Builder {
  /** Blocks go to the innermost open list item or table cell, or else to the document. */
  readonly #targets: Block[][] = [[]];
  readonly #tables: Cell[][][] = [];
  readonly #lists: { ordered: boolean; items: Block[][] }[] = [];
  readonly #open: OpenTag[] = [];
  #text = "";
  /** Set within `<pre><code>`. A `<pre>` alone often holds prose, as in old filings. */
  #code: { language: string | undefined } | undefined;
  #look = { lead: "", isLeading: true, isLink: true };
  readonly looks = new Map<Block, Look>();
  readonly facts = new Map<string, string>();
  title = "";
  time: number | undefined;

  onopentag(name: string, attributes: Record<string, string>): void {
    if (this.#open.length >= MAX_NESTING * 10) throw new Error(`It is nested more than ${MAX_NESTING * 10} deep.`);
    this.#noteDate(name, attributes);
    if (name === "br") this.#write("\n");
    if (BREAKS.test(name)) this.#flush();
    const parent = this.#open.at(-1);
    if (name === "code" && parent?.name === "pre" && !parent.role && !this.#text.trim())
      this.#code = { language: /\blanguage-([\w+#-]{1,30})/.exec(attributes.class ?? "")?.[1] };
    const { style = "", href = "" } = attributes;
    const hidden = UNSEEN.test(name) || "hidden" in attributes || /display:\s*none/i.test(style);
    const target = this.#openHolder(name, attributes);
    if (target) this.#targets.push(target);
    const fact = name === "ix:nonnumeric" ? /^dei:(\w+)/.exec(attributes.name ?? "")?.[1] : undefined;
    const outer = parent?.facts ?? [];
    this.#open.push({
      name,
      unseen: hidden || Boolean(parent?.unseen),
      role: parent?.role ?? this.#roleOf(name),
      level: /^h[1-6]$/.test(name) ? Number(name[1]) : (parent?.level ?? 0),
      target: Boolean(target),
      isStressed: Boolean(parent?.isStressed) || STRESSED_TAG.test(name) || STRESSED_STYLE.test(style),
      isLink: Boolean(parent?.isLink) || (name === "a" && href.includes("#")),
      facts: fact ? [...outer.slice(-3), { name: fact, text: "" }] : outer,
    });
  }

  ontext(text: string): void {
    const open = this.#open.at(-1);
    for (const fact of open?.facts ?? []) fact.text += text;
    if (open?.unseen) return;
    if (open?.name === "title") this.title += text;
    else this.#write(open?.name === "pre" || this.#code ? text : text.replaceAll("\n", " "));
  }

  onclosetag(name: string): void {
    if (BREAKS.test(name)) this.#flush();
    const closed = this.#open.pop();
    if (closed?.target) this.#targets.pop();
    const fact = closed?.facts !== this.#open.at(-1)?.facts ? closed?.facts.at(-1) : undefined;
    if (fact && !this.facts.has(fact.name) && tidy(fact.text)) this.facts.set(fact.name, tidy(fact.text));
    const blocks =
      name === "table" ? tableOf(this.#tables.pop() ?? []) : name === "ul" || name === "ol" ? this.#closeList() : [];
    for (const block of blocks) this.#add(closed?.role ? { type: closed.role, text: flatten([block]) } : block);
  }

  blocks(): Block[] {
    this.#flush();
    return withPageLinksApart(this.#targets[0] ?? [], this.looks);
  }

  #roleOf(name: string): OpenTag["role"] {
    if (name === "footer") return "footer";
    // An article's own header holds its title.
    const isOwn = name === "header" && this.#open.some((open) => /^(article|main|section)$/.test(open.name));
    return (name === "header" && !isOwn) || name === "nav" ? "header" : undefined;
  }

  /** Opens a table, a row or a list. For a cell or an item, returns where its blocks go. */
  #openHolder(name: string, { rowspan, colspan }: Record<string, string | undefined>): Block[] | undefined {
    const table = this.#tables.at(-1);
    const list = this.#lists.at(-1);
    if (name === "table") this.#tables.push([]);
    if (name === "tr") table?.push([]);
    if (name === "ul" || name === "ol") this.#lists.push({ ordered: name === "ol", items: [] });
    const blocks: Block[] = [];
    if (name === "li" && list) list.items.push(blocks);
    else if ((name === "td" || name === "th") && table) {
      if (table.length === 0) table.push([]);
      const isHeader = name === "th" || this.#open.at(-2)?.name === "thead";
      table.at(-1)?.push({ blocks, rowSpan: spanOf(rowspan), columnSpan: spanOf(colspan), isHeader });
    } else return undefined;
    return blocks;
  }

  #write(text: string): void {
    const { isStressed = false, isLink = false } = this.#open.at(-1) ?? {};
    const look = this.#look;
    if (/[\p{L}\p{N}]/u.test(text)) {
      look.isLeading &&= isStressed;
      look.isLink &&= isLink;
    }
    if (look.isLeading) look.lead += text;
    this.#text += text;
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
    const leads = paragraphsOf(this.#look.lead);
    if (this.#code) this.#add(codeBlock(this.#text, this.#code.language));
    for (const [index, text] of this.#code ? [] : paragraphsOf(this.#text).entries()) {
      const block: Block =
        level > 0 && (level === 1 || !role) ? { type: "heading", level, text } : { type: role ?? "paragraph", text };
      const look = { lead: leads[index] ?? "", isLink: this.#look.isLink };
      if (look.lead || look.isLink) this.looks.set(block, look);
      this.#add(block);
    }
    this.#text = "";
    this.#code = undefined;
    this.#look = { lead: "", isLeading: true, isLink: true };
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
  const textsOf = (block: Block): string[] => {
    if (block.type === "table") return block.rows.flat();
    if (block.type === "list") return block.items;
    return [block.type === "code" ? tidy(block.text) : block.text];
  };
  return blocks.flatMap(textsOf).join(" ").trim();
}

const paragraphsOf = (text: string): string[] =>
  text
    .split(/\n\s*\n/)
    .map(tidy)
    .filter(Boolean);

function withPageLinksApart(blocks: readonly Block[], looks: ReadonlyMap<Block, Look>): Block[] {
  const linkText = (block: Block): string | undefined =>
    looks.get(block)?.isLink && "text" in block ? block.text : undefined;
  const links = groupBy(blocks, linkText);
  return blocks.map((block) => {
    const text = linkText(block);
    return text && (links.get(text)?.length ?? 0) >= FEWEST_PAGE_LINKS ? { type: "header", text } : block;
  });
}

function tableOf(cells: Cell[][]): Block[] {
  const given = cells.map((row) => row.map(({ blocks, ...cell }) => ({ ...cell, text: flatten(blocks) })));
  const inner = cells.flatMap((row) => row.flatMap(({ blocks }) => blocks));
  if (given.some((row) => row.some(({ text }) => text.length > LONGEST_CELL))) return inner;
  const table = buildTable(given);
  const isLayout =
    (table.rows[0]?.length ?? 0) < 2 || (table.rows.length < 3 && inner.some(({ type }) => type === "table"));
  return isLayout ? inner : [{ type: "table", ...table }];
}

export function htmlPage(html: string): Page {
  const builder = new Builder();
  new Parser(builder, { recognizeSelfClosing: true }).end(html);
  const structured = parseTimestamp(/"datePublished"\s*:\s*"([^"]{10,40})"/.exec(html)?.[1] ?? "");
  const time = builder.time ?? (Number.isNaN(structured) ? undefined : structured);
  return {
    parsed: { blocks: builder.blocks(), title: builder.title, time },
    looks: builder.looks,
    facts: builder.facts,
  };
}

export const parseHtml = (html: string): Parsed => htmlPage(html).parsed;
