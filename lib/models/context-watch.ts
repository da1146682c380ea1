// Ollama, for one, drops the start of a prompt that is longer than its context, and answers the rest without an error.
// Only the reply's count of tokens shows it. We lack the model's tokenizer, so a low count is a suspicion, which a
// second request settles: a server that cuts gives the same count for a longer prompt.
import { Rejection } from "./refusals.js";
import { promptTokensIn, tokensIn } from "./tokens.js";

interface Prompt {
  system: string;
  user: string;
  schema: object;
}

/** Every context holds this many tokens. */
const SURELY_FITS = 1024;
/** No context is so small. Such a count comes from a server that leaves its cache out, or does not count. */
const FEWEST_READ = 200;
/** A cut leaves at most half of the prompt, and our own count errs high. */
const SUSPICIOUS_SHARE = 0.55;
/** A cut keeps a few tokens of the prompt's start beside the round number. */
const KEPT_TOKENS = 8;

export class ContextWatch {
  /** By our own count, the longest prompt that was shown to be read whole, and the shortest that was cut. */
  #longestWhole = SURELY_FITS;
  #shortestCut: { size: number; read: number } | undefined;
  #lastTest: Promise<unknown> = Promise.resolve();

  /** Throws for a prompt that would only be cut again. */
  checkFits(prompt: Prompt): void {
    const cut = this.#shortestCut;
    if (cut && promptTokensIn(prompt) >= cut.size) throw cutTo(cut.read);
  }

  /** Throws if the server has cut the prompt. `countLonger` gives its count for the same prompt with more words. */
  async checkRead(prompt: Prompt, read: number, countLonger: () => Promise<number | undefined>): Promise<void> {
    if (!isSuspicious(prompt, read)) return;
    // One at a time, since each test may settle those that wait.
    const test = this.#lastTest.then(() => this.#test(promptTokensIn(prompt), read, countLonger));
    this.#lastTest = test.catch(() => {});
    return test;
  }

  async #test(size: number, read: number, countLonger: () => Promise<number | undefined>): Promise<void> {
    const isLikeEarlierCut = read === this.#shortestCut?.read;
    if (!isLikeEarlierCut && size <= this.#longestWhole) return;
    if (!isLikeEarlierCut && (await countLonger()) !== read) {
      this.#longestWhole = size;
      return;
    }
    this.#shortestCut = { size: Math.min(size, this.#shortestCut?.size ?? size), read };
    throw cutTo(read);
  }
}

function isSuspicious({ system, user }: Prompt, read: number): boolean {
  if (read < FEWEST_READ) return false;
  const nearestPowerOfTwo = 2 ** Math.round(Math.log2(read));
  const isRound = read >= SURELY_FITS - KEPT_TOKENS && Math.abs(read - nearestPowerOfTwo) <= KEPT_TOKENS;
  return isRound || read < SUSPICIOUS_SHARE * (tokensIn(system) + tokensIn(user));
}

function cutTo(read: number): Rejection {
  const context = Math.max(1000, Math.floor((2 * read) / 500) * 500);
  const message =
    `The model server read only ${read} tokens of the prompt, and dropped the rest. Raise its context ` +
    `(OLLAMA_CONTEXT_LENGTH for Ollama), or send less: \`extract\` takes --context-tokens ${context}`;
  return new Rejection("too_long", message, {});
}
