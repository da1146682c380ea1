// Draws source code as numbered, coloured lines. The numbers are drawn by the style sheet, so they are no part of the text.
import { type Child, h } from "../dom.js";

const KINDS = ["keyword", "string", "comment", "number", "function", "type"];

export function codeOf(text: string, firstLine: unknown, tokens: readonly unknown[]): HTMLElement {
  const lines: Child[][] = [[]];
  const add = (piece: string, kind?: string): void => {
    for (const [index, part] of piece.split("\n").entries()) {
      if (index > 0) lines.push([]);
      if (part) lines.at(-1)?.push(kind ? h("span", { class: kind }, part) : part);
    }
  };
  let done = 0;
  for (const [start, end, kind] of tokens.filter(Array.isArray)) {
    if (!(start >= done && end > start && KINDS.includes(kind))) continue;
    add(text.slice(done, start));
    add(text.slice(start, end), kind);
    done = end;
  }
  add(text.slice(done));
  const numberOf = (index: number): number | undefined =>
    typeof firstLine === "number" ? firstLine + index : undefined;
  return h(
    "pre",
    { tabindex: 0 },
    lines.map((parts, index) => h("code", { "data-line": numberOf(index) }, parts, "\n")),
  );
}
