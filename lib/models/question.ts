// A question for a model, and the reading of its answer.
import type { Chat } from "./chat.js";
import type { Completion } from "./completion.js";
import { dollarsFor, type Model, mostDollarsFor } from "./model.js";

export interface Question {
  /** Derived from what is asked. The answer is stored under it. */
  key: string;
  /** `complaint` says what was wrong with the last answer. */
  chat(complaint?: string): Chat;
  /** Throws `BadAnswer` for one that must not be kept. */
  check(answer: unknown): unknown;
}

/** Its message goes back to the model and into a gap, so it quotes neither the passage nor the answer. */
export class BadAnswer extends Error {}

/** Why a question has no answer. */
export interface Failure {
  reason: "bad_answer" | "rejected" | "error";
  message: string;
}

export function jsonIn({ text, isCut }: Completion): unknown {
  if (isCut) throw new BadAnswer("The answer was cut off at its length limit");
  if (!text?.trim()) throw new BadAnswer("The model refused, or gave no answer");
  // Servers that do not enforce the schema pass on a model's reasoning and its Markdown.
  const bare = text
    .replace(/^\s*<think>[\s\S]*?<\/think>/, "")
    .trim()
    .replace(/^```(?:json)?|```$/g, "");
  try {
    return JSON.parse(bare);
  } catch {
    throw new BadAnswer("The answer was not JSON");
  }
}

/** English takes about four characters a token, and figures and names fewer. */
const CHARACTERS_PER_TOKEN = { low: 4.8, high: 3.2 };
/** The upper end allows for answers that are asked for again. */
const RETRY_MARGIN = 1.15;

export interface Estimate {
  requests: number;
  input_tokens: number;
  output_tokens: number;
  /** The two ends of the range, or null without a price. The tokens are those of the upper end. */
  cost_usd_low: number | null;
  cost_usd: number | null;
}

export const sizeOf = ({ system, user, schema }: Chat): number =>
  system.length + user.length + JSON.stringify(schema).length;

/** `characters` is the size of all requests together, and `output` the tokens of one answer. */
export function estimate(
  model: Pick<Model, "price">,
  { requests, characters }: { requests: number; characters: number },
  output: { low: number; high: number },
): Estimate {
  const low = { input: characters / CHARACTERS_PER_TOKEN.low, output: requests * output.low };
  const high = {
    input: Math.ceil((RETRY_MARGIN * characters) / CHARACTERS_PER_TOKEN.high),
    output: Math.ceil(RETRY_MARGIN * requests * output.high),
  };
  return {
    requests,
    input_tokens: high.input,
    output_tokens: high.output,
    cost_usd_low: model.price ? dollarsFor(model, low) : null,
    cost_usd: model.price ? mostDollarsFor(model, high, requests) : null,
  };
}
