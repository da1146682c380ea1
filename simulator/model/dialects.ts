// The ways of real model servers. Statuses, codes and fields are from each one's documentation or source; the sentences
// keep only their key words. How often a thing happens, and how long a model reasons, is invented.
import { z } from "zod";
import { mixText } from "../random.js";
import type { Answer } from "../settings.js";
import type { Schema } from "./answers.js";

const responseFormat = z.union([
  z.object({ type: z.literal("json_schema"), json_schema: z.object({ schema: z.custom<Schema>() }) }),
  z.object({ type: z.literal("json_object") }),
]);

export const chatRequest = z.strictObject({
  model: z.string(),
  messages: z.array(z.object({ role: z.enum(["system", "user"]), content: z.string() })),
  response_format: responseFormat.optional(),
  max_tokens: z.int().optional(),
  max_completion_tokens: z.int().optional(),
  temperature: z.number().optional(),
});

export type ChatRequest = z.infer<typeof chatRequest>;

interface Situation {
  passage: string;
  inFlight: number;
  random(): number;
}

export interface Dialect {
  refusalOf?(request: ChatRequest, situation: Situation): Answer | undefined;
  wrongKey?: Answer;
  /** Its reply in place of an answer that ran out of room. */
  outOfRoom?: Answer;
  /** The tokens that the model reasons for, which are billed and not shown. */
  hiddenTokens?(passage: string): number;
  /** Drops the start of a prompt that is longer than this, where others refuse it. */
  cutsAbove?: number;
  /** Writes long prompts to a cache, and reads the instructions from it later. */
  caches?: boolean;
  listsModelsWithoutKey?: boolean;
}

export const refusal = (status: number, code: string | number, message: string, more = {}, headers = {}): Answer => ({
  status,
  headers,
  body: { error: { message, code, ...more } },
});

/** The same passages on every try, one in `every`. */
const isOneIn = (every: number, passage: string): boolean => mixText(passage) % every === 0;

const OPENROUTER_IN_FLIGHT = 12;

export const DIALECTS = {
  plain: {},
  openai: {
    refusalOf({ max_tokens, temperature, response_format }) {
      if (max_tokens !== undefined)
        return refusal(400, "unsupported_parameter", "This model takes 'max_completion_tokens', not 'max_tokens'.");
      if (temperature !== undefined)
        return refusal(400, "unsupported_value", "This model takes only the default 'temperature'.");
      if (JSON.stringify(response_format ?? {}).includes("\\"))
        return refusal(400, "", `Invalid schema for response_format 'answer': " is not allowed in string literals.`);
      return undefined;
    },
    hiddenTokens: () => 300,
    caches: true,
  },
  ollama: { cutsAbove: 4096 },
  openrouter: {
    refusalOf(_request, { passage, inFlight, random }) {
      if (inFlight >= OPENROUTER_IN_FLIGHT) {
        const metadata = { limit_source: "openrouter_in_flight_budget" };
        return refusal(402, 402, "Requests in flight hold all your credits.", { metadata }, { "retry-after": "0" });
      }
      if (passage.includes("violence")) {
        const metadata = { reasons: ["violence"], flagged_input: passage.slice(0, 100) };
        return refusal(403, 403, "This model requires moderation, and your input was flagged.", { metadata });
      }
      const error = { code: 502, message: "The provider broke off." };
      const chance = random();
      if (chance < 0.02) return { status: 200, body: { error } };
      const choices = [{ message: { content: "{" }, finish_reason: "error", error }];
      const usage = { prompt_tokens: 0, completion_tokens: 0 };
      return chance < 0.04 ? { status: 200, body: { choices, usage } } : undefined;
    },
    listsModelsWithoutKey: true,
  },
  groq: {
    hiddenTokens: (passage) => (isOneIn(8, passage) ? 1500 : 50),
    outOfRoom: refusal(400, "json_validate_failed", "The JSON could not be generated.", {
      failed_generation: "max completion tokens reached before generating a valid document",
    }),
  },
  deepseek: {
    refusalOf: ({ response_format }) =>
      response_format?.type === "json_schema"
        ? refusal(400, "invalid_request_error", "This response_format type is unavailable now")
        : undefined,
  },
  gemini: {
    wrongKey: {
      status: 400,
      body: [{ error: { code: 400, message: "API key not valid. Pass a valid one.", status: "INVALID_ARGUMENT" } }],
    },
  },
} satisfies Record<string, Dialect>;
