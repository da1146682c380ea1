// Finds the answers that quote a text. An answer that was given while other names were masked has a key that cannot be
// worked out again, so only its words tell which passage it is about.

/** Fewer words in a row say nothing of where they came from. */
const WORDS_NEEDED = 3;
const MASK = /\[(?:SUBJECT|OTHER_\d+)\]/;

const wordsOf = (text: string): string[] => text.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [];

function stringsIn(value: unknown): string[] {
  if (typeof value === "string") return [value];
  return value && typeof value === "object" ? Object.values(value).flatMap(stringsIn) : [];
}

export class Quotes {
  /** By the first words of their longest piece. A piece is what stands between two masks. */
  readonly #quotes = new Map<string, { key: string; pieces: string[] }[]>();

  get isEmpty(): boolean {
    return this.#quotes.size === 0;
  }

  add(key: string, answer: unknown): void {
    for (const text of stringsIn(answer)) {
      const pieces = text.split(MASK).map(wordsOf);
      const longest = pieces.reduce((a, b) => (b.length > a.length ? b : a));
      if (longest.length < WORDS_NEEDED) continue;
      const start = longest.slice(0, WORDS_NEEDED).join(" ");
      const quote = { key, pieces: pieces.map((words) => words.join(" ")) };
      if (!this.#quotes.get(start)?.push(quote)) this.#quotes.set(start, [quote]);
    }
  }

  /** The keys of the answers that have a whole quote from this text. */
  keysQuoting(text: string): string[] {
    const words = wordsOf(text);
    const plain = words.join(" ");
    return words
      .flatMap((_, at) => this.#quotes.get(words.slice(at, at + WORDS_NEEDED).join(" ")) ?? [])
      .filter(({ pieces }) => pieces.every((piece) => plain.includes(piece)))
      .map(({ key }) => key);
  }
}
