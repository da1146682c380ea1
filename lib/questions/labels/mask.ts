// Hides companies' names in a text, and leads from the masked text back to the original.
import { isInPair, lowerKeepingLength, type Span } from "./spans.js";

export const SUBJECT = "[SUBJECT]";
const MASK = /\[(?:SUBJECT|OTHER_\d+)\]/g;
/** A passage is sent on one line, so that it cannot pass for a part of the request. */
const BLANKS = /[\s\p{Cc}]+/gu;

/** A stretch of the masked text that differs from the original: a mask, or blanks that became one space. */
interface Change {
  /** In the original. */
  start: number;
  end: number;
  /** In the masked text. */
  from: number;
  to: number;
}

/** Gives each company one mask, in a passage and its headline alike. */
export class Masks {
  readonly #masks = new Map<string, string>();
  /** The first words that each mask stood for. */
  readonly #words = new Map<string, string>();

  constructor(private readonly subject?: string) {}

  apply(original: string, spans: readonly Span[]): MaskedText {
    const changes: Change[] = [];
    let text = "";
    const replace = (start: number, end: number, words: string): void => {
      changes.push({ start, end, from: text.length, to: text.length + words.length });
      text += words;
    };
    const copy = (start: number, end: number): void => {
      let at = start;
      for (const { 0: blanks, index } of original.slice(start, end).matchAll(BLANKS)) {
        const isAtEdge = start + index === 0 || start + index + blanks.length === original.length;
        if (blanks === " " && !isAtEdge) continue;
        text += original.slice(at, start + index);
        at = start + index + blanks.length;
        replace(start + index, at, isAtEdge ? "" : " ");
      }
      text += original.slice(at, end);
    };
    let at = 0;
    for (const { id, start, end } of this.#joined(spans)) {
      copy(at, start);
      replace(start, end, this.#maskOf(id, original.slice(start, end)));
      at = end;
    }
    copy(at, original.length);
    return new MaskedText(original, text, changes);
  }

  /** Puts the names back into something that the model wrote. */
  reveal(text: string, subjectName = "the company"): string {
    const nameFor = (mask: string): string =>
      this.#words.get(mask) ?? (mask === SUBJECT ? subjectName : "another company");
    return text.replace(MASK, nameFor);
  }

  #maskOf(id: string, words: string): string {
    if (id !== this.subject && !this.#masks.has(id)) this.#masks.set(id, `[OTHER_${this.#masks.size + 1}]`);
    const mask = this.#masks.get(id) ?? SUBJECT;
    if (!this.#words.has(mask)) this.#words.set(mask, words);
    return mask;
  }

  /** Spans that overlap become one. A detection names it before a guess does, and the subject before another company. */
  #joined(spans: readonly Span[]): Span[] {
    const rankOf = ({ id, isGuess }: Span): number => (isGuess ? 0 : 2) + (id === this.subject ? 1 : 0);
    const joined: Span[] = [];
    for (const span of spans.toSorted((a, b) => a.start - b.start || b.end - a.end || (a.id < b.id ? -1 : 1))) {
      const last = joined.at(-1);
      if (!last || span.start >= last.end) joined.push(span);
      else {
        const named = rankOf(span) > rankOf(last) ? span : last;
        joined[joined.length - 1] = { ...named, start: last.start, end: Math.max(last.end, span.end) };
      }
    }
    return joined;
  }
}

export class MaskedText {
  constructor(
    private readonly original: string,
    readonly text: string,
    private readonly changes: readonly Change[],
  ) {}

  /** The original's own words for a quote from the masked text. A quote that cuts a mask gets the whole name. */
  wordsOf(quote: string): string | undefined {
    const place = placeOf(quote, this.text);
    if (!place) return undefined;
    const start = this.#inOriginal(place.start - (isInPair(this.text, place.start) ? 1 : 0), "start");
    const end = this.#inOriginal(place.end + (isInPair(this.text, place.end) ? 1 : 0), "end");
    return this.original.slice(start, end);
  }

  #inOriginal(at: number, edge: "start" | "end"): number {
    const change = this.changes.findLast(({ from }) => (edge === "start" ? from <= at : from < at));
    if (!change) return at;
    return at < change.to ? change[edge] : change.end + (at - change.to);
  }
}

/** Models change a quote's case, quotation marks and ends without changing its words, and that is forgiven. */
function placeOf(quote: string, text: string): { start: number; end: number } | undefined {
  const plain = quote.replace(BLANKS, " ").trim();
  const exact = plain ? text.indexOf(plain) : -1;
  if (exact >= 0) return { start: exact, end: exact + plain.length };
  const core = fold(plain).replace(/^["'.… ]+|["'.,… ]+$/g, "");
  const start = /[\p{L}\p{N}]/u.test(core) ? fold(text).indexOf(core) : -1;
  return start < 0 ? undefined : { start, end: start + core.length };
}

/** Keeps the text's length. */
const fold = (text: string): string =>
  lowerKeepingLength(text)
    .replace(/[‘’‚`´]/g, "'")
    .replace(/[“”„]/g, '"')
    .replace(/[‐-―−]/g, "-");
