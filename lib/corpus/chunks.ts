import { lineEndsIn } from "../basics/lines.js";
import { type Block, type Code, type Content, textOf, walk } from "../documents/document.js";
import { LONGEST_DEFINITION } from "../documents/limits.js";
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
  /** For source code. `defines` is the name of the definition that begins in it. */
  lines?: { first_line: number; last_line: number; cell: number | undefined };
  defines?: string | undefined;
}

/** A chunk never spans two sections or pages, and a heading stays with what follows it. */
export function chunksOf({ body }: Content): Piece[] {
  const pieces: Piece[] = [];
  let previous: Block["type"] | undefined;
  let defines: string | undefined;
  for (const [index, { block, section }] of [...walk(body)].entries()) {
    const place = { section, page: block.page ?? null, first_block: index, last_block: index };
    // A definition's name is in its code already.
    if (block.type === "heading" && block.defines) {
      defines = block.text;
      continue;
    }
    if (block.type === "code" && block.line !== undefined) {
      for (const part of splitCode(block, defines !== undefined)) {
        pieces.push({ ...part, ...place, defines });
        defines = undefined;
      }
      previous = "code";
      continue;
    }
    for (const text of split(block)) {
      const last = pieces.at(-1);
      const length = (last?.text.length ?? 0) + text.length;
      const flows =
        ![previous, block.type].includes("table") && block.type !== "heading" && last?.page === (block.page ?? null);
      if (last && !last.lines && (previous === "heading" ? last.text.length < TARGET : flows && length < TARGET)) {
        Object.assign(last, { text: `${last.text}\n\n${text}`, section, last_block: index });
      } else pieces.push({ text, ...place });
      previous = block.type;
    }
  }
  return pieces;
}

function split(block: Block): string[] {
  const text = textOf(block);
  if (text.length <= LONGEST) return [text];
  if (block.type === "code") return splitCode(block, false).map((part) => part.text);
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

/** Where code is cut, from the best place to the worst: before an unindented paragraph, any paragraph, a line, or anywhere. */
const CUTS = [/(?<=\n\n)(?=\S)/, /(?<=\n\n)(?!\n)/, /(?<=\n)/];

function unitsOf(text: string, longest: number, cut = 0): string[] {
  const pattern = CUTS[cut];
  if (text.length <= longest) return [text];
  if (!pattern) return text.match(/[\s\S]{1,1400}/gu) ?? [];
  // A statement is kept whole for as long as a definition is, and lines are packed into shorter chunks.
  return text.split(pattern).flatMap((unit) => unitsOf(unit, cut === 0 ? LONGEST_DEFINITION : LONGEST, cut + 1));
}

/** Its parts are the file's own lines, with their indentation. */
function splitCode({ text, line = 1, cell }: Code, isDefinition: boolean): Pick<Piece, "text" | "lines">[] {
  const parts: string[] = [];
  for (const unit of unitsOf(text, isDefinition ? LONGEST_DEFINITION : LONGEST)) {
    const last = parts.at(-1);
    if (last !== undefined && (last.length + unit.length <= LONGEST || !unit.trim()))
      parts[parts.length - 1] = last + unit;
    else parts.push(unit);
  }
  let next = line;
  return parts.map((part) => {
    const own = part.trimEnd();
    const lines = { first_line: next, last_line: next + lineEndsIn(own), cell };
    next += lineEndsIn(part);
    return { text: own, lines };
  });
}
