// Finds companies in text, by whole words and the longest name first.
import { isWeak, needsEvidence, readsAsCompany } from "./evidence.js";

export interface Company {
  id: string;
  name?: string | undefined;
  ticker?: string | undefined;
  aliases?: string[] | undefined;
}

export interface Tag {
  id: string;
  start: number;
  end: number;
}

interface Spelling {
  id: string;
  words: string[];
  /** A shortened name that is also an ordinary word. */
  isDoubtful: boolean;
}

/** `sure` has the companies that the document is known to be about, and gains those that the text names in full. */
export type Tagger = (text: string, sure?: Set<string>) => Tag[];

const WORD = /[\p{L}\p{N}\p{M}]+|&/gu;
const LEGAL_FORM =
  /[\s,]+(&\s+)?(inc|incorporated|corp|corporation|co|company|ltd|limited|plc|llc|l\.?p|ag|se|s\.?a|n\.?v|s\.?p\.?a|a\/s|ab|asa|oyj|gmbh|kgaa|holdings?|group)\.?$/i;
const FORM_AFTER = /^,? (Inc|Incorporated|Corp|Corporation|Co|Ltd|Limited|Plc|PLC|LLC|AG|SA|NV|INC|CORP|CO|LTD)\b/;
/** What may stand between the words of a name. */
const JOINER = /^[.,]?[\s\-'’/+]{0,2}$/;
/** After a capital that only starts a sentence, these show a common noun: "Target prices rose". */
const NOUN_AFTER =
  /^ (prices?|rates?|dates?|ranges?|levels?|markets?|audiences?|inflation|returns?|zones?|of|the|an?|your|our)\b/;
const ACRONYMS = new Set(
  "AI ALL ARE CEO CFO COO CPI EPS ESG ETF EUR FED GDP IMF IPO NEW NOW ONE SEC USA USD".split(" "),
);

const wordsOf = (text: string): string[] => text.normalize().match(WORD) ?? [];
const fold = (word: string): string =>
  word === "&" ? "and" : word.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
const hasCapital = (word: string): boolean => /\p{Lu}/u.test(word);

export function taggerFor(companies: readonly Company[], { doubtsWords = false } = {}): Tagger {
  const spellings = new Map<string, Spelling[]>();
  const tickers = new Map(companies.flatMap(({ id, ticker }) => (ticker ? [[ticker.toUpperCase(), id]] : [])));
  // Full names come first, so that one of them beats another company's shortened name.
  const given = companies.flatMap(({ id, name, aliases = [] }) =>
    [name ?? [], aliases].flat().map((name) => ({ id, name })),
  );
  const add = (id: string, name: string, isShortened: boolean): void => {
    const words = wordsOf(name);
    const key = fold(words[0] ?? "");
    const isDoubtful = doubtsWords && isShortened && words.length === 1 && needsEvidence(key);
    if (!spellings.has(key)) spellings.set(key, []);
    if (key) spellings.get(key)?.push({ id, words, isDoubtful });
  };
  for (const { id, name } of given) add(id, name, false);
  for (const { id, name } of given) for (const shorter of shortened(name)) add(id, shorter, true);
  for (const list of spellings.values()) list.sort((a, b) => b.words.length - a.words.length);

  return (text, sure = new Set()) => {
    const words = [...text.matchAll(WORD)].map(({ 0: word, index }) => ({
      word,
      start: index,
      end: index + word.length,
    }));
    const shouting = !/\p{Ll}/u.test(text);
    const fits = ({ words: wanted }: Spelling, from: number): boolean =>
      wanted.every((expected, offset) => {
        const [found, before] = [words[from + offset], words[from + offset - 1]];
        if (!found || fold(found.word) !== fold(expected)) return false;
        if (offset > 0)
          return (
            JOINER.test(text.slice(before?.end, found.start)) &&
            (offset > 1 || !hasCapital(expected) || hasCapital(found.word) || LEGAL_FORM.test(` ${expected}`))
          );
        // "Target" is the company, and "target" the word.
        return !hasCapital(expected) || hasCapital(found.word);
      });

    const tags: Tag[] = [];
    const doubtful = new Set<Tag>();
    for (const [index, { word, start, end }] of words.entries()) {
      if (start < (tags.at(-1)?.end ?? 0)) continue;
      const spelling = spellings.get(fold(word))?.find((spelling) => fits(spelling, index));
      const last = words[index + (spelling?.words.length ?? 1) - 1]?.end ?? end;
      const [before, after] = [text.slice(Math.max(0, start - 3), start), text.slice(last, last + 20)];
      const common = spelling?.words.length === 1 && /(^|[.!?]\s+|\n)$/.test(before) && NOUN_AFTER.test(after);
      const marked = /[$<:]$/.test(before) || (before.endsWith("(") && after.startsWith(")"));
      const isTicker = marked || (word.length > 2 && !shouting && !ACRONYMS.has(word));
      const id = spelling && !common ? spelling.id : isTicker ? tickers.get(word) : undefined;
      if (!id) continue;
      const tag = { id, start, end: spelling ? last + (FORM_AFTER.exec(after)?.[0].length ?? 0) : end };
      tags.push(tag);
      const isBareWord = spelling?.isDoubtful && !common && tag.end === last && !(marked && tickers.get(word) === id);
      if (!isBareWord) sure.add(id);
      else if (
        shouting ||
        !readsAsCompany(fold(word), text.slice(Math.max(0, start - 40), start), text.slice(last, last + 40))
      )
        doubtful.add(tag);
    }
    return tags.filter((tag) => !doubtful.has(tag) || (sure.has(tag.id) && mayStandAlone(text, tag)));
  };
}

/** Even in a story about On Holding, "On Monday" is not the company. */
const mayStandAlone = (text: string, { start, end }: Tag): boolean =>
  !isWeak(fold(text.slice(start, end))) || /^(['’]s| said)\b/.test(text.slice(end, end + 6));

/** The name without its legal forms, one after another. */
export function shortened(name: string): string[] {
  const shorter = name.replace(LEGAL_FORM, "").replace(/^The /, "");
  return shorter === name || shorter.length < 2 ? [] : [shorter, ...shortened(shorter)];
}
