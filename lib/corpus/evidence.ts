// Whether a shortened name that is also a word, such as "Sea" or "Apple", means the company where it stands.
import { isOrdinary } from "./ordinary-words.js";
import { termsOf } from "./terms.js";

const CALENDAR =
  /^(q[1-4]|h[12]|fy|january|february|march|april|may|june|july|august|september|october|november|december|(mon|tues|wednes|thurs|fri|satur|sun)day)$/;
const COMPASS = /^(north|south|east|west)(ern)?$/;
const OPENS_SENTENCES = /^(also|now|here|just|only|still|yet|soon|today|more|most|all|any|very)$/;
const COMPANY_AFTER =
  /^(['’]s? (shares|stock|board|revenue|sales|earnings|results|chief|CEO|CFO)| (shares|stock|shareholders|CEO|CFO|[Cc]hief [Ee]xecutive|Chairman|spokes(man|woman|person)))\b/;
const TICKER_AFTER = /^ [<(]([A-Z]+: ?)?[A-Z\d]{1,6}(\.[A-Z]{1,2})?[>)]/;
const COMPANY_BEFORE = /\b([Ss]hares|stake|stock) (of|in) $/;
const VERB_AFTER =
  /^(['’]s | (\w{2,}ed|said|says|rose|fell|is|was|has|had|will|would|may|can|plans|expects|makes|made|sells|sold|bought|buys|cut|cuts|won|lost|beat|faces|sees|also|and \p{Lu}\w*)\b)/u;
const SENTENCE_START = /(^|[.!?:]["”’)]?\s+|\n\s*|\| )["“‘(]?$/;
const CAPITAL_BEFORE = /\p{Lu}[\p{L}.]*[ -]$/u;
const CAPITAL_AFTER = /^[ -]\p{Lu}/u;
const DETERMINER = /\b(the|an?|this|our|its|their) $/i;

/** Words that are hardly ever a company by themselves, even in the middle of a sentence. */
export const isWeak = (word: string): boolean =>
  CALENDAR.test(word) || COMPASS.test(word) || OPENS_SENTENCES.test(word) || termsOf(word).length === 0;

export const needsEvidence = (word: string): boolean => isWeak(word) || isOrdinary(word);

/** `word` is in lower case, and `before` and `after` are the text around it. */
export function readsAsCompany(word: string, before: string, after: string): boolean {
  const isSaid = COMPANY_AFTER.test(after) || TICKER_AFTER.test(after) || COMPANY_BEFORE.test(before);
  if (isWeak(word)) return isSaid && !CALENDAR.test(word) && !CAPITAL_BEFORE.test(before);
  if (SENTENCE_START.test(before)) return isSaid || VERB_AFTER.test(after);
  // "Mexico City", but not "But Apple".
  const isEndOfName = CAPITAL_BEFORE.test(before) && !startsWithSmallWord(before);
  if (isEndOfName) return false;
  return isSaid || (!CAPITAL_AFTER.test(after) && !DETERMINER.test(before));
}

function startsWithSmallWord(before: string): boolean {
  const [, rest = "", word = ""] = /^([\s\S]*?)(\p{L}+) $/u.exec(before) ?? [];
  return (
    SENTENCE_START.test(rest) &&
    (termsOf(word).length === 0 || /^(rival|yet|meanwhile|retailer|unlike|like)$/i.test(word))
  );
}
