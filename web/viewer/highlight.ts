// Finds passages by their letters and digits alone, since a chunk and its document differ in spaces, bullets and hyphens.
import { h } from "../dom.js";

/** If a passage is not there whole, this much of its start or end places it. */
const ANCHOR = 40;

export const lettersOf = (text: string): string => (text.match(/[\p{L}\p{N}]/gu) ?? []).map(fold).join("");
const fold = (letter: string): string => letter.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

export function locate(letters: string, passage: string, every: boolean): [start: number, end: number][] {
  const wanted = lettersOf(every ? passage : passage.replace(/^\d+\. /gm, ""));
  const places: [number, number][] = [];
  for (
    let at = wanted ? letters.indexOf(wanted) : -1;
    at >= 0;
    at = every ? letters.indexOf(wanted, at + wanted.length) : -1
  ) {
    places.push([at, at + wanted.length]);
  }
  if (places.length > 0 || every || wanted.length <= ANCHOR) return places;
  // A later part of a table repeats the table's first row.
  const rest = lettersOf(passage.slice(passage.indexOf("\n") + 1));
  const after = rest.length > ANCHOR ? letters.indexOf(rest) : -1;
  if (after >= 0) return [[after, after + rest.length]];
  const tail = letters.indexOf(wanted.slice(-ANCHOR));
  const head = tail < 0 ? letters.indexOf(wanted.slice(0, ANCHOR)) : letters.lastIndexOf(wanted.slice(0, ANCHOR), tail);
  const end = tail < 0 ? head + wanted.length : tail + ANCHOR;
  return head < 0 && tail < 0
    ? []
    : [[head < 0 || end - head > 2 * wanted.length ? Math.max(0, end - wanted.length) : head, end]];
}

/** Marks passages in an element, and returns the marks of each match. `every` finds all places of each, not the first. */
export function highlight(root: Element, passages: readonly string[], every = false): HTMLElement[][] {
  const walker = document.createTreeWalker(root, NodeFilter.SHOW_TEXT);
  const spots: { node: Text; start: number; end: number }[] = [];
  let letters = "";
  while (walker.nextNode()) {
    const node = walker.currentNode as Text;
    for (const { 0: letter, index } of node.data.matchAll(/[\p{L}\p{N}]/gu)) {
      const folded = fold(letter);
      letters += folded;
      while (spots.length < letters.length) spots.push({ node, start: index, end: index + letter.length });
    }
  }
  const places = passages.flatMap((passage) => locate(letters, passage, every)).sort((a, b) => b[0] - a[0]);
  let limit = letters.length;
  // From the end, so that splitting a text node leaves the earlier offsets as they are.
  const matches = places.map(([start, end]) => {
    const parts = new Map<Text, [number, number]>();
    for (const spot of spots.slice(start, Math.min(end, limit)))
      parts.set(spot.node, [parts.get(spot.node)?.[0] ?? spot.start, spot.end]);
    limit = start;
    return [...parts].map(([node, [from, to]]) => {
      const range = new Range();
      range.setStart(node, from);
      range.setEnd(node, to + (every ? 0 : (/^[.!?%”"')]*/.exec(node.data.slice(to))?.[0].length ?? 0)));
      const mark = h("mark");
      range.surroundContents(mark);
      return mark;
    });
  });
  return matches.filter((marks) => marks.length > 0).reverse();
}
