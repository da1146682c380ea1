import { type Block, type Content, textOf, walk } from "../documents/document.js";
import { headerRowsOf } from "../documents/table.js";

/** Neighbouring paragraphs share a chunk up to this many characters. */
const TARGET = 700;
/** A longer block is split, between rows, items or sentences. */
const LONGEST = 1500;

export interface Piece {
  text: string;
  section: string[];
  page: number | null;
  /** The place of its first and last block, counted in reading order. */
  first_block: number;
  last_block: number;
}

/** A chunk never spans two sections or pages, and a heading stays with what follows it. */
export function chunksOf({ body }: Content): Piece[] {
  const pieces: Piece[] = [];
  let previous: Block["type"] | undefined;
  for (const [index, { block, section }] of [...walk(body)].entries()) {
    for (const text of split(block)) {
      const last = pieces.at(-1);
      const length = (last?.text.length ?? 0) + text.length;
      const flows =
        ![previous, block.type].includes("table") && block.type !== "heading" && last?.page === (block.page ?? null);
      if (last && (previous === "heading" ? last.text.length < TARGET : flows && length < TARGET)) {
        Object.assign(last, { text: `${last.text}\n\n${text}`, section, last_block: index });
      } else pieces.push({ text, section, page: block.page ?? null, first_block: index, last_block: index });
      previous = block.type;
    }
  }
  return pieces;
}

function split(block: Block): string[] {
  const text = textOf(block);
  if (text.length <= LONGEST) return [text];
  const lined = block.type === "table" || block.type === "list";
  const units = (lined ? text.split(/(?<=\n)/) : text.split(/(?<=[.!?] |[。！？])/)).flatMap((unit) =>
    unit.length <= LONGEST ? unit : (unit.match(/[\s\S]{1,1400}(?:\s|$)|[\s\S]{1,1400}/gu) ?? []),
  );
  // Each part of a table repeats its headings, without which its numbers mean nothing.
  const headings = block.type === "table" ? units.slice(0, headerRowsOf(block)).join("") : "";
  const heading = headings.length < TARGET ? headings : "";
  const parts = [""];
  for (const unit of units) {
    const last = parts.at(-1) ?? "";
    if (last.length + unit.length > LONGEST && last) parts.push(heading + unit);
    else parts[parts.length - 1] = last + unit;
  }
  return parts.map((part) => part.trim());
}
