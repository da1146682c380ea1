// Joins the pieces of text on a page into lines.
import { tidy } from "../document.js";
import { type Fragment, right } from "./page.js";

/** Runs of text on one baseline, with wide gaps between them. */
export type Line = [Fragment, ...Fragment[]];

export const BULLET = /^(?:[•▪◦●○■–*\uf0a7\uf0b7]\s*|-\s+|(\d{1,2})[.)]\s+)(?=\S)/u;
/** TeX prints an accent as a letter of its own, before the one that it belongs on. */
const ACCENTS: Record<string, string> = {
  "´": "\u0301",
  "¨": "\u0308",
  ˆ: "\u0302",
  "˜": "\u0303",
  ˇ: "\u030c",
  "˘": "\u0306",
  "˚": "\u030a",
  "˝": "\u030b",
  "¸": "\u0327",
  "`": "\u0300",
};
/** `´s` and `´t` are apostrophes, and a backtick outside a word is a quote. */
const LOOSE_ACCENT = /([´¨ˆ˜ˇ˘˚˝¸]|(?<=\p{L})`)(?!(?<=[´`])(?:[st]|ll|re|ve)\b)([A-Za-zı])/gu;

export function textIn(line: readonly Fragment[]): string {
  const text = line
    .map((run) => run.text)
    .join(" ")
    .replaceAll("‘‘", "“")
    .replaceAll("’’", "”");
  return tidy(text.replace(LOOSE_ACCENT, (_, accent, letter) => letter.replace("ı", "i") + ACCENTS[accent]));
}

export const piecesOf = (run: Fragment): Fragment[] => run.pieces ?? [run];

/** A paragraph's large first letter stands on a later line's baseline. This gives it back to its word. */
export function withoutDropCaps(fragments: readonly Fragment[]): Fragment[] {
  const result = new Set(fragments.map((fragment) => ({ ...fragment })));
  for (const cap of [...result].filter(({ text }) => /^\p{Lu}$/u.test(text))) {
    const beside = [...result].filter(
      ({ x, y, size }) =>
        size < cap.size / 2 && Math.abs(x - right(cap)) < size && y < cap.y + size && y > cap.y - cap.size * 0.8,
    );
    const [first] = beside.sort((a, b) => a.y - b.y);
    if (!first || beside.length < 2 || !/^\p{L}/u.test(first.text)) continue;
    first.text = cap.text + first.text;
    for (const start of beside) Object.assign(start, { x: cap.x, width: right(start) - cap.x });
    result.delete(cap);
  }
  return [...result];
}

/** Joins the lines of a paragraph or a cell. */
export const joined = (first: string, second: string): string =>
  /\p{Ll}-$/u.test(first) && /^\p{Ll}/u.test(second) ? first.slice(0, -1) + second : `${first} ${second}`.trim();

export function linesOf(fragments: readonly Fragment[]): Line[] {
  const rows: Line[] = [];
  for (const fragment of fragments.toSorted((a, b) => a.y - b.y)) {
    const row = rows.at(-1);
    // A superscript stands higher than any letter of its line.
    const reach = row && row[0].size < 0.8 * fragment.size ? 0.6 : 0.45;
    if (row && fragment.y - row[0].y < reach * Math.max(fragment.size, row[0].size)) row.push(fragment);
    else rows.push([fragment]);
  }
  return rows.map((row) => {
    const [first, ...rest] = row.sort((a, b) => a.x - b.x);
    const line: Line = [{ ...first }];
    for (const next of rest) {
      const last = line.at(-1) as Fragment;
      const gap = next.x - right(last);
      const isMarker =
        line.length === 1 && BULLET.test(`${last.text.trim()} x`) && last.text.trim().length < 4 && gap < 3 * next.size;
      const isApart = gap > 0.95 * Math.max(last.size, next.size) && !isMarker;
      if (isApart || last.table || next.table) line.push({ ...next });
      else {
        // A run takes the size and baseline of its longest piece, not of a footnote mark.
        const { size, y } = next.text.length > last.text.length ? next : last;
        Object.assign(last, {
          pieces: [...(last.pieces ?? [{ ...last }]), ...piecesOf(next)],
          isBold: last.isBold && next.isBold,
          text: last.text + (gap > 0.12 * next.size ? " " : "") + next.text,
          width: right(next) - last.x,
          size,
          y,
        });
      }
    }
    return line;
  });
}
