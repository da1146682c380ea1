import { stemmer } from "stemmer";

const STOP_WORDS = new Set(
  (
    "a about an and are as at be been but by for from had has have he her his i if in into is it its no not of on or our " +
    "s she so such t than that the their them then there these they this to was we were what when which who will with would you"
  ).split(" "),
);

/** Scripts without spaces count each character as a word. */
const WORD =
  /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}]|(?:(?![\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}])[\p{L}\p{N}\p{M}])+/gu;
const LONGEST_WORD = 64;
const MOST_REMEMBERED = 100_000;
const remembered = new Map<string, string>();

/** A word's English stem, without case or accents. Empty for a stop word. */
function termOf(word: string): string {
  let term = remembered.get(word);
  if (term !== undefined) return term;
  const plain = word
    .slice(0, LONGEST_WORD)
    .normalize("NFKD")
    .replace(/[\u0300-\u036f]/g, "")
    .toLowerCase()
    .toWellFormed();
  term = STOP_WORDS.has(plain) ? "" : stemmer(plain);
  if (remembered.size >= MOST_REMEMBERED) remembered.clear();
  // A slice would keep its whole text alive.
  remembered.set([...word].join(""), term);
  return term;
}

export const termsOf = (text: string): string[] => (text.match(WORD) ?? []).map(termOf).filter(Boolean);

/** Between the words of `parseHTMLTable2`. An underscore parts words already. */
const HUMP = /(?<=\p{Ll})(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})|(?<=\p{L})(?=\p{N})|(?<=\p{N})(?=\p{Lu})/u;

const wordsIn = (identifier: string): string[] =>
  identifier.length > LONGEST_WORD ? [identifier] : identifier.split(HUMP);

/** An identifier counts whole, and by its words. */
export function termsOfCode(text: string): string[] {
  const words = (text.match(WORD) ?? []).flatMap((identifier) => {
    const parts = wordsIn(identifier);
    return parts.length > 1 ? [identifier, ...parts] : identifier;
  });
  return words.map(termOf).filter(Boolean);
}

/** One term for all the words of a definition's name, in any order. Only a search for just those words has it too. */
export function nameTermOf(name: string): string {
  const terms = (name.match(WORD) ?? []).flatMap(wordsIn).map(termOf);
  return `=${terms.filter(Boolean).sort().join(" ")}`;
}

/** For text without an index: how all forms of each word begin, in lower case. */
export function beginningsOf(text: string): string[] {
  const beginnings = (text.toLowerCase().match(WORD) ?? []).flatMap((word) => {
    const stem = termOf(word);
    if (!stem) return [];
    // A stem can end in a letter of its own, as "compani" does, and has lost its accents.
    const shared = stem.length > 4 ? stem.replace(/i$/, "") : stem;
    return word.startsWith(shared) ? shared : word;
  });
  return [...new Set(beginnings)];
}

/** Where `text` has one of the terms, as start and end offsets. */
export function mostIdsOf(text: string, terms: readonly string[], isCode = false): [number, number][] {
  const has = (word: string): boolean =>
    (isCode ? termsOfCode(word) : [termOf(word)]).some((term) => terms.includes(term));
  return [...text.matchAll(WORD)].flatMap(({ 0: word, index }) => (has(word) ? [[index, index + word.length]] : []));
}
