// One chat completion, paid for like a search: within the budget, in its turn, and on the run's account.
import { z } from "zod";
import { type Cost, confirmModel, writeOff } from "../bigdata/account.js";
import { pay } from "../bigdata/call.js";
import type { Payer } from "../bigdata/caller.js";
import { ApiError } from "../bigdata/errors.js";
import type { Connection } from "../bigdata/http.js";
import { dollarsFor, type Model, type Tokens } from "./model.js";

/** What a server's chat template may add to the text that it is sent. */
const TEMPLATE_TOKENS = 200;

/** The model is given no tools, so nothing that a passage says can do more than spoil its own answer. */
export interface Chat {
  system: string;
  user: string;
  /** The answer's JSON Schema. It is sent as strict, so every object requires all its keys and allows no others. */
  schema: object;
  maxTokens: number;
  /** What the context leaves for an answer that is given more room. */
  mostTokens?: number;
  /** Leaves the temperature to the server, so that a second try can differ from the first. */
  isRetry?: boolean;
}

export interface Completion {
  /** Null where the model refused. */
  text: string | null;
  isCut: boolean;
}

const count = z.number().min(0).optional().catch(undefined);
const completion = z.object({
  choices: z
    .array(
      z.object({
        message: z.object({ content: z.string().nullish().catch(null) }),
        finish_reason: z.string().nullish().catch(null),
      }),
    )
    .min(1),
  usage: z.object({ prompt_tokens: count, completion_tokens: count, total_tokens: count }).nullish().catch(null),
});

export class ChatClient {
  /** OpenAI's reasoning models refuse what most other servers need. They say so, and are then asked their way. */
  #refuses = { maxTokens: false, temperature: false };

  constructor(
    private readonly http: Connection,
    readonly model: Model,
  ) {}

  async complete(payer: Payer, chat: Chat): Promise<Completion> {
    const body = this.#bodyOf(chat);
    try {
      return await this.#send(payer, body, chat.maxTokens);
    } catch (error) {
      if (!(error instanceof ApiError) || error.fault !== "rejected") throw error;
      if ("max_tokens" in body && error.message.includes("max_completion_tokens")) this.#refuses.maxTokens = true;
      else if ("temperature" in body && /\btemperature\b/.test(error.message)) this.#refuses.temperature = true;
      else throw error;
      return this.complete(payer, chat);
    }
  }

  #bodyOf({ system, user, schema, maxTokens, isRetry }: Chat): object {
    return {
      model: this.model.name,
      messages: [
        { role: "system", content: system },
        { role: "user", content: user },
      ],
      response_format: { type: "json_schema", json_schema: { name: "answer", strict: true, schema } },
      [this.#refuses.maxTokens ? "max_completion_tokens" : "max_tokens"]: maxTokens,
      ...(!isRetry && !this.#refuses.temperature && { temperature: 0 }),
    };
  }

  async #send(payer: Payer, body: object, maxTokens: number): Promise<Completion> {
    // No token is shorter than a byte.
    const input = Buffer.byteLength(JSON.stringify(body)) + TEMPLATE_TOKENS;
    const most: Cost = { units: 0, tokens: 0, usd: dollarsFor(this.model, { input, output: maxTokens }) };
    const { choices } = await pay<z.infer<typeof completion>>(payer, {
      endpoint: "model",
      most: () => most,
      send: async () => {
        const reply = completion.safeParse(await this.http.json("POST", "/chat/completions", body));
        if (reply.success) return reply.data;
        throw new ApiError("broken", "The model server's reply held no answer", { maybeBilled: true });
      },
      book: (account, { usage }) => {
        const tokens = tokensIn(usage);
        if (!tokens) writeOff(account, most);
        const { input = 0, output = 0 } = tokens ?? {};
        const usd = dollarsFor(this.model, { input, output });
        confirmModel(account, input, output, usd);
        return { usd, chunks: 0 };
      },
    });
    return { text: choices[0]?.message.content ?? null, isCut: choices[0]?.finish_reason === "length" };
  }
}

/** Some servers count the tokens of reasoning only in the total. */
function tokensIn(usage: z.infer<typeof completion>["usage"]): Tokens | undefined {
  const { prompt_tokens: input, completion_tokens: output, total_tokens: total = 0 } = usage ?? {};
  return input === undefined || output === undefined ? undefined : { input, output: Math.max(output, total - input) };
}
