// Reads a model server's reply to one chat.
import { z } from "zod";
import { ApiError } from "../paying/errors.js";
import type { Tokens } from "./model.js";
import { Rejection, refusalInReply } from "./refusals.js";

export interface Completion {
  /** Null where the model refused. */
  text: string | null;
  isCut: boolean;
  /** Absent where the server reports none. */
  tokens?: Tokens | undefined;
  /** What went wrong, in a reply that is paid for all the same. */
  error?: ApiError | undefined;
}

const count = z.number().min(0).optional().catch(undefined);
const usageSchema = z.object({
  prompt_tokens: count,
  completion_tokens: count,
  total_tokens: count,
  prompt_tokens_details: z.object({ cached_tokens: count, cache_write_tokens: count }).nullish().catch(null),
  /** DeepSeek's name for `cached_tokens`. */
  prompt_cache_hit_tokens: count,
});
const choiceSchema = z.object({
  message: z.object({ content: z.string().nullish().catch(null) }).nullish(),
  finish_reason: z.string().nullish().catch(null),
  error: z.unknown().optional(),
});
const replySchema = z.object({
  choices: z.array(choiceSchema).nullish().catch(null),
  usage: usageSchema.nullish().catch(null),
  error: z.unknown().optional(),
});

export function completionIn(reply: unknown, redact: (text: string) => string): Completion {
  const { choices, usage, error } = replySchema.safeParse(reply).data ?? {};
  const choice = choices?.[0];
  if (!choice && error) throw refusalInReply(error, redact);
  if (!choice) throw new ApiError("broken", "The model server's reply held no answer", { maybeBilled: true });
  return {
    text: choice.message?.content ?? null,
    isCut: choice.finish_reason === "length",
    tokens: usage ? tokensOf(usage) : undefined,
    error: errorOf(choice, error, redact),
  };
}

function errorOf(
  { finish_reason: ending, error: own }: z.infer<typeof choiceSchema>,
  beside: unknown,
  redact: (text: string) => string,
): ApiError | undefined {
  if (ending === "error" || own) return refusalInReply(own ?? beside ?? "The answer ended in an error", redact);
  if (ending === "content_filter") return new Rejection("flagged", "The model server's content filter withheld it", {});
  return undefined;
}

function tokensOf(usage: z.infer<typeof usageSchema>): Tokens | undefined {
  const { prompt_tokens: input, completion_tokens: output, total_tokens: total = 0 } = usage;
  if (input === undefined || output === undefined) return undefined;
  return {
    input,
    // Some servers count the tokens of reasoning only in the total.
    output: Math.max(output, total - input),
    cached: usage.prompt_tokens_details?.cached_tokens ?? usage.prompt_cache_hit_tokens ?? 0,
    written: usage.prompt_tokens_details?.cache_write_tokens ?? 0,
  };
}
