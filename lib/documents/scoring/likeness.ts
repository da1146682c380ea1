// Comparing texts as olmOCR-Bench does. Lengths are in code points.

/** A text's code points. */
export type Letters = readonly string[];

const PLAIN: Record<string, string> = {
  "‘": "'",
  "’": "'",
  "‚": "'",
  "“": '"',
  "”": '"',
  "„": '"',
  "＿": "_",
  "–": "-",
  "—": "-",
  "‑": "-",
  "‒": "-",
  "−": "-",
  "\u00b5": "\u03bc",
};
const EMPHASIS = [/(\*\*)([^\n]*?)\1/g, /(__)([^\n]*?)\1/g, /([*_])([^\n]*?)\1/g];
// biome-ignore lint/suspicious/noControlCharactersInRegex: the benchmark takes these separators for spaces
const SPACES = /[\p{White_Space}\x1c-\x1f]+/gu;

/** Without emphasis, and with one kind of space, quote and dash. */
export function normalised(given: string): string {
  let text = given.replace(/<br\/?>/g, " ").replace(/<\/?[bi]>/g, "");
  for (const marks of EMPHASIS) text = text.replace(marks, "$2");
  return text
    .replace(SPACES, " ")
    .normalize()
    .replace(/\P{ASCII}/gu, (letter) => PLAIN[letter] ?? letter);
}

/** The most letters that two texts have in the same order. */
function sharedLength(a: Letters, b: Letters): number {
  const row = new Int32Array(b.length + 1);
  for (const letter of a) {
    let diagonal = 0;
    for (let column = 1; column <= b.length; column++) {
      const above = row[column] ?? 0;
      row[column] = letter === b[column - 1] ? diagonal + 1 : Math.max(above, row[column - 1] ?? 0);
      diagonal = above;
    }
  }
  return row[b.length] ?? 0;
}

/** The benchmark goes through a percentage, whose rounding decides a text that is just at its limit. */
function ratioOf(shared: number, bothLengths: number): number {
  const percent = (1 - (bothLengths - 2 * shared) / (bothLengths || 1)) * 100;
  return percent / 100;
}

/** From 0 to 1. */
export const ratio = (a: Letters, b: Letters): number => ratioOf(sharedLength(a, b), a.length + b.length);

/** Whether some stretch of the longer text is as like the shorter one as `least` asks. */
export function isPartlyLike(a: Letters, b: Letters, least: number): boolean {
  if (a.length === 0 || b.length === 0) return Number(a.length === b.length) >= least;
  return (a.length <= b.length && hasStretchLike(a, b, least)) || (b.length <= a.length && hasStretchLike(b, a, least));
}

/** A window of the short text's length slides over the long one, and past both of its ends. */
function hasStretchLike(short: Letters, long: Letters, least: number): boolean {
  for (let start = 1 - short.length; start < long.length; ) {
    const window = long.slice(Math.max(0, start), start + short.length);
    const found = ratio(short, window);
    if (found >= least) return true;
    // A step gains one shared letter at most, so the next few cannot be enough either.
    start += Math.max(1, Math.floor(((least - found) * short.length) / 3));
  }
  return false;
}

export interface Match {
  start: number;
  end: number;
  edits: number;
}

/** For each place in the text, the stretch ending there that takes the fewest edits to become `wanted`. */
function* closestStretches(wanted: Letters, text: Letters): Generator<Match> {
  const edits = Int32Array.from({ length: wanted.length + 1 }, (_, index) => index);
  const starts = new Int32Array(wanted.length + 1);
  for (const [place, letter] of text.entries()) {
    let diagonal = { edits: 0, start: place };
    starts[0] = place + 1;
    for (let index = 1; index <= wanted.length; index++) {
      const left = { edits: edits[index] ?? 0, start: starts[index] ?? 0 };
      let best = { edits: diagonal.edits + Number(wanted[index - 1] !== letter), start: diagonal.start };
      if (left.edits + 1 < best.edits) best = { edits: left.edits + 1, start: left.start };
      const skipping = (edits[index - 1] ?? 0) + 1;
      if (skipping < best.edits) best = { edits: skipping, start: starts[index - 1] ?? 0 };
      edits[index] = best.edits;
      starts[index] = best.start;
      diagonal = left;
    }
    yield { start: starts[wanted.length] ?? 0, end: place + 1, edits: edits[wanted.length] ?? 0 };
  }
}

/** In order. Of inexact matches that overlap, only the closest counts. */
export function matchesWithin(wanted: Letters, text: Letters, mostEdits: number): Match[] {
  const matches: Match[] = [];
  let reach = 0;
  for (const match of closestStretches(wanted, text)) {
    if (match.edits > mostEdits) continue;
    const last = matches.at(-1);
    if (!last || mostEdits === 0 || match.start >= reach) matches.push(match);
    else if (match.edits < last.edits) matches[matches.length - 1] = match;
    reach = match.end;
  }
  return matches;
}

export function closestMatch(wanted: Letters, text: Letters): Match {
  let best = { start: 0, end: 0, edits: wanted.length };
  for (const match of closestStretches(wanted, text)) if (match.edits < best.edits) best = match;
  return best;
}
