// Sorts passages into stories as they come. A passage is compared only with earlier ones, so none can change the past.
import { DAY } from "../../planning/windows.js";
import { isCopy, type Passage, passageOf, spellingOf } from "./passage.js";

/** After this, the same words are news again, as next quarter's unchanged dividend is. */
export const STORY_DAYS = 30;
/** These bound the memory, and the time that a much-used template takes. */
const MOST_REMEMBERED = 50_000;
const MOST_BY_KEY = 8;
const PHRASE_KEYS = 5;

interface Story {
  id: number;
  time: number;
  passage: Passage;
  keys: number[];
}

/** The stories of one set of companies. */
export class Stories {
  /** Oldest first, from `#oldest` on. */
  #remembered: Story[] = [];
  #oldest = 0;
  readonly #byKey = new Map<number, Story[]>();

  /** Takes passages in order of time, in seconds. Returns the id of the story's first passage, which may be `id`. */
  add(id: number, time: number, text: string): number {
    this.#forgetBefore(time - STORY_DAYS * DAY);
    const passage = passageOf(text);
    if (passage.length === 0) return id;
    const keys = keysOf(passage);
    // Only a story's first passage is compared, so that a chain of small changes cannot join different news.
    for (const story of new Set(keys.flatMap((key) => this.#byKey.get(key) ?? []))) {
      if (isCopy(story.passage, passage)) return story.id;
    }
    const story = { id, time, passage, keys };
    this.#remembered.push(story);
    for (const key of keys) {
      const alike = this.#byKey.get(key) ?? [];
      if (alike.push(story) > MOST_BY_KEY) alike.shift();
      this.#byKey.set(key, alike);
    }
    return id;
  }

  #forgetBefore(time: number): void {
    for (let story = this.#remembered[this.#oldest]; story; story = this.#remembered[++this.#oldest]) {
      if (story.time >= time && this.#remembered.length - this.#oldest <= MOST_REMEMBERED) break;
      for (const key of story.keys) {
        const alike = this.#byKey.get(key);
        if (alike?.[0] === story) alike.shift();
        if (alike?.length === 0) this.#byKey.delete(key);
      }
    }
    if (this.#oldest > this.#remembered.length / 2) {
      this.#remembered = this.#remembered.slice(this.#oldest);
      this.#oldest = 0;
    }
  }
}

const mixed = (hash: number, word: number): number => Math.imul(hash ^ (hash >>> 15) ^ word, 0x2c1b3c6d) >>> 2;

/**
 * What a copy very likely shares with its original: the hash of all its words, that of its telling words, and the
 * lowest hashes of two words in a row.
 */
function keysOf(passage: Passage): number[] {
  let [all, telling, before] = [1, 2, 0];
  const lowest: number[] = [];
  for (const word of passage) {
    const spelling = spellingOf(word);
    all = mixed(all, spelling);
    if (word & 1) telling = mixed(telling, spelling);
    const phrase = mixed(before, spelling);
    before = mixed(3, spelling);
    if (phrase >= (lowest[PHRASE_KEYS - 1] ?? Number.POSITIVE_INFINITY) || lowest.includes(phrase)) continue;
    lowest.push(phrase);
    lowest.sort((a, b) => a - b);
    lowest.length = Math.min(lowest.length, PHRASE_KEYS);
  }
  return [...new Set([all, telling, ...lowest])];
}
