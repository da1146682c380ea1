// Where companies are named in a passage and its headline.
import type { Detection } from "../../bigdata/schemas.js";
import { shortened, type Tag } from "../../corpus/tagger.js";

/** In UTF-16 units. A guess was found by its spelling, and not by the service. */
export interface Span extends Tag {
  isGuess?: boolean;
}

export interface Companies {
  /** Whether a detected entity is to be hidden. Places and concepts are not. */
  isHidden(id: string): boolean;
  nameOf(id: string): string | undefined;
  /** Finds any known company by its name. */
  tag(text: string): Tag[];
}

/** Of scripts that put spaces between words. In the others a name ends where its detection says. */
const WORD_CHARACTER = /[\p{Script=Latin}\p{Script=Cyrillic}\p{Script=Greek}\p{N}\p{M}]/u;
const SURROGATE = /[\uD800-\uDFFF]/;
/** As news agencies put it after a name: `<IBM>`, `(IBM.N)`, `(NYSE: IBM)`. */
const TICKER_AFTER =
  /^(?:\.|['’]s?)?\s?[<(](?:[A-Za-z][A-Za-z ]{1,14}:\s?)?[A-Z0-9][A-Z0-9]{0,6}[a-z]?(?:[.-][A-Z]{1,3}){0,2}[>)]/;
const FORMS_AFTER =
  /^(?:,? (?:(?:and|&) )?(?:Inc|Incorporated|Corp|Corporation|Cos?|Company|Ltd|Limited|Plc|PLC|LLC|LP|AG|SA|NV|SE|AB|SpA|Group|Holdings?|INC|CORP|CO|LTD)(?![\p{L}-]))+/u;
const YEAR_AFTER = /^(?:\.|['’]s?)?\s?\(\d{1,4}\)/;
const LONE_TICKER = /<[A-Z0-9][\w.]{0,10}>/g;

const isInWord = (text: string, at: number): boolean =>
  WORD_CHARACTER.test(text[at - 1] ?? " ") && WORD_CHARACTER.test(text[at] ?? " ");
export const isInPair = (text: string, at: number): boolean =>
  /[\uD800-\uDBFF]/.test(text[at - 1] ?? "") && /[\uDC00-\uDFFF]/.test(text[at] ?? "");

/** The detections, and every other place where the passage spells one of their companies or its subjects. */
export function spansInPassage(
  text: string,
  detections: readonly Detection[],
  subjects: readonly string[],
  companies: Companies,
): Span[] {
  const given = detections.flatMap(({ id, start, end }) =>
    id === null || start === null || end === null ? [] : [{ id, start, end }],
  );
  const hidden = inUtf16(text, given, companies).filter(({ id }) => companies.isHidden(id));
  const detected = hidden.flatMap((span) => toWholeWords(text, span) ?? []);
  const ids = [...hidden.map(({ id }) => id), ...subjects];
  const repeats = spellingsOf(text, detected, ids, companies).flatMap(({ id, spelling }) => [
    ...find(text, text, spelling, id),
    ...find(text, text, spelling.toUpperCase(), id),
  ]);
  return [...detected, ...repeats].map((span) => withTicker(text, span));
}

/**
 * A headline has no detections, and shortens names. So it loses the passage's companies in any case and by their first
 * word, any other company that is known by name, and tickers.
 */
export function spansInHeadline(
  headline: string,
  passage: { text: string; spans: readonly Span[] },
  subjects: readonly string[],
  companies: Companies,
): Span[] {
  const ids = [...passage.spans.map(({ id }) => id), ...subjects];
  const lowered = lowerKeepingLength(headline);
  const own = spellingsOf(passage.text, passage.spans, ids, companies).flatMap(({ id, spelling }) => {
    const whole = find(headline, lowered, lowerKeepingLength(spelling), id);
    const firstWord = spelling.replace(/^The /i, "").split(" ")[0] ?? "";
    const short = firstWord.length > 2 ? find(headline, lowered, lowerKeepingLength(firstWord), id) : [];
    return [...whole.map((span) => ({ ...span, isGuess: false })), ...short];
  });
  const known = companies.tag(headline);
  const tickers = [...headline.matchAll(LONE_TICKER)].map(({ 0: ticker, index }) => ({
    id: ticker,
    start: index,
    end: index + ticker.length,
    isGuess: true,
  }));
  return [...[...own, ...known].map((span) => withTicker(headline, span)), ...tickers];
}

export const lowerKeepingLength = (text: string): string =>
  text.replace(/\p{Lu}/gu, (letter) => (letter.toLowerCase().length === letter.length ? letter.toLowerCase() : letter));

/**
 * Whether the service counts code points or UTF-16 units is not known. After an emoji they differ, and the reading that
 * fits the words is taken. If both fit as well, both are hidden.
 */
function inUtf16(text: string, spans: Span[], companies: Companies): Span[] {
  if (!SURROGATE.test(text)) return spans;
  const offsets = [0];
  for (const character of text) offsets.push((offsets.at(-1) ?? 0) + character.length);
  const moved = spans.map(({ id, start, end }) => ({
    id,
    start: offsets[start] ?? text.length,
    end: offsets[end] ?? text.length,
  }));
  const fitOf = ({ id, start, end }: Span): number => {
    const words = text.slice(start, end);
    const isCut = [start, end].some((at) => isInWord(text, at) || isInPair(text, at));
    if (isCut || end > text.length || words === "" || words !== words.trim()) return 0;
    return companies.nameOf(id)?.startsWith(words) ? 2 : 1;
  };
  const lead = spans.reduce((total, span, index) => total + fitOf(span) - fitOf(moved[index] ?? span), 0);
  return lead > 0 ? spans : lead < 0 ? moved : [...spans, ...moved];
}

/** Offsets that are a little off would leave a part of the name. */
function toWholeWords(text: string, span: Span): Span | undefined {
  let start = Math.max(0, Math.floor(span.start));
  let end = Math.min(text.length, Math.ceil(span.end));
  while (start < end && /\s/.test(text[start] ?? "")) start++;
  while (start < end && /\s/.test(text[end - 1] ?? "")) end--;
  if (start >= end) return undefined;
  while (isInWord(text, start) || isInPair(text, start)) start--;
  while (isInWord(text, end) || isInPair(text, end)) end++;
  return { ...span, start, end };
}

function spellingsOf(
  text: string,
  spans: readonly Span[],
  ids: readonly string[],
  companies: Companies,
): { id: string; spelling: string }[] {
  return [...new Set(ids)].flatMap((id) => {
    const written = spans.filter((span) => span.id === id).map(({ start, end }) => text.slice(start, end));
    // A detection may stand on "the company", which is no name.
    const names = [...written.filter((words) => !/^\p{Ll}[^\p{Lu}]*$/u.test(words)), companies.nameOf(id) ?? ""];
    const spellings = new Set(names.flatMap((name) => [name, ...shortened(name)]));
    return [...spellings].filter((spelling) => spelling.length > 1).map((spelling) => ({ id, spelling }));
  });
}

/** `searched` is the text, or the text in lower case. "Ford" is not found in "Fordham", but "Acme Co" is in "Acme Corp". */
function find(text: string, searched: string, spelling: string, id: string): Span[] {
  const spans: Span[] = [];
  for (let start = searched.indexOf(spelling); start >= 0; start = searched.indexOf(spelling, start + 1)) {
    const end = start + spelling.length;
    if (isInWord(text, start) || (isInWord(text, end) && !spelling.includes(" "))) continue;
    const span = toWholeWords(text, { id, start, end, isGuess: true });
    if (span) spans.push(span);
  }
  return spans;
}

/** A detection often ends before the legal form, and so before the ticker. */
function withTicker(text: string, span: Span): Span {
  const end = span.end + (FORMS_AFTER.exec(text.slice(span.end, span.end + 40))?.[0].length ?? 0);
  const after = text.slice(end, end + 40);
  const ticker = YEAR_AFTER.test(after) ? "" : (TICKER_AFTER.exec(after)?.[0] ?? "");
  return { ...span, end: end + ticker.length };
}
