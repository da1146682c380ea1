// Whether two passages say the same. Where in doubt they do not, since a merged story would be silently missing.

/** A word's hash, with the lowest bit set if the word is one that changes the news. */
type Word = number;
export type Passage = readonly Word[];

/** A copy may have this share of words changed, and this share added at its start and end. */
const MOST_CHANGED = 0.15;
const MOST_ADDED = 0.3;
/** The longest difference after which two passages are still lined up again. */
const LONGEST_DIFFERENCE = 40;

/** As in `LONDON, March 3 (Agency) - `. */
const DATELINE = /^\s*(?:\p{Lu}{2}[^()\n]{0,50})?\(\p{Lu}[\p{L} .]{1,24}\)\s*[-–—]+\s/u;
/** `<IBM.N>`, `(IBM.N)` or `(NYSE: IBM)`, which publishers add and drop. */
const TICKER = /<[A-Z][\w.]{0,9}>|\([A-Z]{1,6}\.[A-Z]{1,2}\)|\([A-Z][A-Za-z]{1,9}: ?[A-Z][A-Z.]{0,7}\)/g;
/** Figures keep their sign. In scripts without spaces, each character is a word. */
const WORD = /[A-Za-z\u00C0-\u024F\u0370-\u052F]+|(?:(?<!\w)[-−])?\d+(?:[.,]\d+)*|[\p{L}\p{N}\p{Sc}]/gu;

const hashesOf = (words: string): Set<number> => new Set(words.split(/\s+/).map(hashOf));

/** Beside figures and names, these turn one piece of news into another. */
const TELLING = hashesOf(`no not t never nor neither without cannot unable denied denies deny failed fails
  one two three four five six seven eight nine ten eleven twelve twenty thirty forty fifty hundred half double
  first second third fourth thousand million billion trillion mln bln cts cents dlrs dollars euros pounds
  up down above below over under more less higher lower high low rise rises rose risen rising fall falls fell fallen falling
  raise raises raised lowers lowered cut cuts increase increases increased decrease decreases decreased reduce reduced
  grew shrank gain gains gained drop drops dropped decline declines declined jumped climbed slumped surged plunged
  profit profits loss losses won wins lost loses beat beats miss missed misses strong stronger weak weaker better worse
  buy buys bought sell sells sold purchase sale open opened opens close closed closes hire fire began ended
  approve approves approved reject rejects rejected accept accepts accepted agreed refused completed terminated
  upgrade upgrades upgraded downgrade downgrades downgraded positive negative expand expanded suspended resumed`);
/** These tell nothing, even with a capital. */
const PLAIN = hashesOf("the an it its this that in on inc corp co ltd plc");

function hashOf(word: string): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < word.length; at++) hash = Math.imul(hash ^ word.charCodeAt(at), 0x01000193);
  // Small enough for the engine to keep without an object.
  return hash >>> 3;
}

export function passageOf(text: string): Passage {
  const words = text.normalize("NFKC").replace(DATELINE, "").replace(TICKER, " ").match(WORD) ?? [];
  return words.map((word) => {
    const lower = word.toLowerCase();
    const hash = hashOf(lower);
    const isOrdinary = word === lower && word >= "a" && word < "\u0530";
    const isTelling = isOrdinary ? TELLING.has(hash) : !PLAIN.has(hash);
    return hash * 2 + Number(isTelling);
  });
}

export const spellingOf = (word: Word | undefined): number => (word === undefined ? -1 : word >> 1);
const isTelling = (word: Word): boolean => (word & 1) === 1;

/** True if the two differ only by a few ordinary words, and by what one of them adds at its start or end. */
export function isCopy(a: Passage, b: Passage): boolean {
  const longer = Math.max(a.length, b.length);
  let [inA, inB, changed, added] = [0, 0, 0, 0];
  while (inA < a.length || inB < b.length) {
    if (spellingOf(a[inA]) === spellingOf(b[inB])) {
      inA++;
      inB++;
      continue;
    }
    const [nextA, nextB] = nextAgreement(a, inA, b, inB);
    const differing = [...a.slice(inA, nextA), ...b.slice(inB, nextB)];
    const isAtEdge = inA + inB === 0 || (nextA === a.length && nextB === b.length);
    const isAddition = nextA === inA || nextB === inB;
    if (isAtEdge && isAddition) added += differing.length;
    else if (differing.some(isTelling)) return false;
    else changed += Math.max(nextA - inA, nextB - inB);
    if (changed > MOST_CHANGED * longer || added > MOST_ADDED * longer) return false;
    [inA, inB] = [nextA, nextB];
  }
  return true;
}

/** The nearest places from which two words in a row agree, or else the ends. */
function nextAgreement(a: Passage, fromA: number, b: Passage, fromB: number): [number, number] {
  for (let skipped = 1; skipped <= LONGEST_DIFFERENCE; skipped++) {
    for (let inA = fromA; inA <= fromA + skipped && inA < a.length; inA++) {
      const inB = fromB + skipped - (inA - fromA);
      if (spellingOf(a[inA]) === spellingOf(b[inB]) && spellingOf(a[inA + 1]) === spellingOf(b[inB + 1]))
        return [inA, inB];
    }
  }
  return [a.length, b.length];
}
