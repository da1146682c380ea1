// How many tokens one question's answer may take. A model that reasons first needs more than the answer shows.
import type { Chat } from "./chat.js";
import type { Completion } from "./completion.js";
import type { Habits } from "./habits.js";

/** A cut answer is given this many times its room at the next try. */
const GROWTH = 3;
/** Many models refuse to be asked for more at once. */
const MOST_TOKENS = 16_000;

export class Room {
  /** Set once this question has shown that the model's usual room is wrong for it. */
  #ownExtra: number | undefined;

  constructor(private readonly habits: Habits) {}

  for({ maxTokens, mostTokens = MOST_TOKENS }: Chat): number {
    return Math.min(maxTokens + (this.#ownExtra ?? this.habits.extraRoom), mostTokens);
  }

  /** A cut answer gets more room, and the model keeps what a whole answer then needed. */
  learnFrom(chat: Chat, { isCut, tokens }: Completion): void {
    const extra = this.for(chat) - chat.maxTokens;
    if (isCut) {
      this.#ownExtra = GROWTH * this.for(chat) - chat.maxTokens;
      return;
    }
    // A short answer after a cut one shows that the cut was chance.
    const neededIt = tokens === undefined || tokens.output > chat.maxTokens / 2;
    if (neededIt) this.habits.extraRoom = Math.max(this.habits.extraRoom, extra);
  }

  /** For a request that was too long. Says whether the model's extra room was in it, and so may be the cause. */
  giveBack(): boolean {
    if (this.#ownExtra !== undefined || this.habits.extraRoom === 0) return false;
    this.#ownExtra = 0;
    return true;
  }
}
