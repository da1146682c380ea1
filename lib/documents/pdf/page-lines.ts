// Joins the pieces of text on a page into lines.
import { tidy } from "../document.js";

/** `y` is the baseline, measured from the top. */
export interface Fragment {
  text: string;
  x: number;
  y: number;
  width: number;
  size: number;
  sideways?: boolean;
  /** Its size is too rough to tell a heading by. */
  scanned?: boolean;
  /** What a run was joined from, since two cells of a table can stand closer than two words. */
  pieces?: Fragment[];
}

/** Runs of text on one baseline, with wide gaps between them. */
export type Line = [Fragment, ...Fragment[]];

export const BULLET = /^(?:[•▪◦●○■–*\uf0a7\uf0b7]\s*|-\s+|(\d{1,2})[.)]\s+)(?=\S)/u;
export const right = ({ x, width }: Fragment): number => x + width;
export const textIn = (line: Line): string => tidy(line.map(({ text }) => text).join(" "));
export const median = (values: number[]): number => values.sort((a, b) => a - b)[values.length >> 1] ?? 0;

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
      if (gap > 0.95 * Math.max(last.size, next.size) && !isMarker) line.push({ ...next });
      else {
        // A run takes the size and baseline of its longest piece, not of a footnote mark.
        const { size, y } = next.text.length > last.text.length ? next : last;
        Object.assign(last, {
          pieces: [...(last.pieces ?? [{ ...last }]), next],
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
