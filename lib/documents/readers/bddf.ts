import { parseTimestamp } from "../../bigdata/schemas.js";
import { type BddfBlock, issuesOf, lenientBddf } from "../bddf.js";
import { type Block, type Parsed, type Problem, textOf, tidy } from "../document.js";
import { parseHtml } from "./html.js";
import { markdownBlocks } from "./markdown.js";
import { plainBlocks } from "./text.js";

const PARSERS = {
  "text/plain": plainBlocks,
  "text/markdown": markdownBlocks,
  "application/html": (html: string) => parseHtml(html).blocks,
};

function blocksOf({ content_type, value, role, pages, section }: BddfBlock): Block[] {
  const blocks = PARSERS[content_type](value);
  const type = role?.toLowerCase();
  const text = (): string => tidy(blocks.map(textOf).join(" "));
  const level = Math.min(6, 1 + (section?.parents?.length ?? 0));
  const own: Block[] =
    type === "heading"
      ? [{ type, level, text: text() }]
      : type === "header" || type === "footer"
        ? [{ type, text: text() }]
        : blocks;
  return pages?.length ? own.map((block) => ({ ...block, page: Number(pages[0]) })) : own;
}

/** A named section without a heading of its own gets one. */
function bodyOf(body: readonly BddfBlock[]): Block[] {
  let current: string[] = [];
  return body.flatMap((block) => {
    const path = block.section?.name ? [...(block.section.parents ?? []), block.section.name].slice(0, 6) : current;
    const from = path.findIndex((name, level) => name !== current[level]);
    current = path;
    const named = from < 0 || /^heading$/i.test(block.role ?? "") ? [] : path.slice(from);
    return [
      ...named.map((text, index): Block => ({ type: "heading", level: from + index + 1, text: tidy(text) })),
      ...blocksOf(block),
    ];
  });
}

/** `at` is how a problem names the value, such as `Line 3`. */
export function readBddf(value: unknown, at: string): Parsed | Problem {
  const result = lenientBddf.safeParse(value);
  if (!result.success) {
    const issues = issuesOf(result.error).map(({ path, message }) => `${path} ${message}`);
    const other = result.error.issues.every(({ path }) => path.length < 2) ? " Nor is it a known parser's output." : "";
    return { problem: `${at} is not BDDF: ${issues.slice(0, 3).join("; ")}.${other}` };
  }
  const { document, content } = result.data;
  const title = content.title ? blocksOf(content.title).map(textOf).join(" ") : "";
  const blocks = bodyOf(content.body);
  const sentiment = Number.parseFloat(String(document.metadata?.custom?.find(({ key }) => key === "sentiment")?.value));
  const { primary_entity_id: id, primary_entity_name: name, reporting_period: periods } = document.metadata ?? {};
  return {
    filer: id || name ? { id: id ?? undefined, name: name ?? undefined } : undefined,
    periods: periods?.map(({ fiscal_year, fiscal_period }) => ({
      year: Number(fiscal_year),
      quarter: fiscal_period?.startsWith("Q") ? Number(fiscal_period[1]) : undefined,
    })),
    id: document.id,
    revision: { chain: document.revision.chain_id, sequence: Number(document.revision.sequence_id) },
    source: document.source,
    title,
    // This revision was public from then on, whenever the first was created.
    time: parseTimestamp(document.timestamps_utc.published),
    url: document.metadata?.url ?? undefined,
    type: document.metadata?.document_type ?? undefined,
    sentiment: Math.abs(sentiment) <= 1 ? sentiment : undefined,
    // A news flash is all headline.
    blocks: blocks.some((block) => textOf(block)) ? blocks : plainBlocks(title),
  };
}
