// One chat completion, paid for like a search: within the budget, in its turn, and on the run's account.
import { type Cost, confirmModel, tidy, writeOff } from "../paying/account.js";
import type { Payer } from "../paying/caller.js";
import { ApiError } from "../paying/errors.js";
import type { Connection } from "../paying/http.js";
import { pay } from "../paying/pay.js";
import { type Completion, completionIn } from "./completion.js";
import { ContextWatch } from "./context-watch.js";
import { type Habits, isSetting, type Setting } from "./habits.js";
import { dollarsFor, type Model, mostDollarsFor } from "./model.js";
import { Rejection } from "./refusals.js";
import { spellingOf } from "./spelling.js";

/** What a server's chat template may add to the text that it is sent. */
const TEMPLATE_TOKENS = 200;
/** For a request whose count of tokens is all that matters. OpenAI takes no fewer. */
const SHORTEST_ANSWER = 16;
const MORE_WORDS = "\nThis line only makes the message longer.".repeat(4);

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

export class ChatClient {
  readonly #context = new ContextWatch();

  /** `habits` is changed in place, as the server shows them. */
  constructor(
    private readonly http: Connection,
    readonly model: Model,
    readonly habits: Habits,
  ) {}

  /** Never returns the answer to a prompt that the server has cut. */
  async complete(payer: Payer, chat: Chat): Promise<Completion> {
    this.#context.checkFits(chat);
    const completion = await this.#completeItsWay(payer, chat);
    if (completion.error) throw completion.error;
    await this.#context.checkRead(chat, completion.tokens?.input ?? 0, () => this.#countLonger(payer, chat));
    return completion;
  }

  /** A server says which setting it refuses, and is then asked without it. */
  async #completeItsWay(payer: Payer, chat: Chat): Promise<Completion> {
    const refused = [...this.habits.refused];
    try {
      return await this.#send(payer, this.#bodyOf(chat, refused), chat.maxTokens);
    } catch (error) {
      if (!(error instanceof Rejection)) throw error;
      const { objection } = error;
      if (objection === "out_of_room") return { text: null, isCut: true };
      if (objection === "not_json") return { text: null, isCut: false };
      if (!isSetting(objection) || refused.includes(objection)) throw error;
      if (!this.habits.refused.includes(objection)) this.habits.refused.push(objection);
      return this.#completeItsWay(payer, chat);
    }
  }

  #bodyOf(chat: Chat, refused: readonly Setting[]): Record<string, unknown> {
    const { schema } = spellingOf(chat.schema);
    const takesSchema = !refused.includes("json_schema");
    const system = takesSchema ? chat.system : `${chat.system}\n\nThe answer's JSON Schema: ${JSON.stringify(schema)}`;
    return {
      model: this.model.name,
      messages: [
        { role: "system", content: system },
        { role: "user", content: chat.user },
      ],
      response_format: takesSchema
        ? { type: "json_schema", json_schema: { name: "answer", strict: true, schema } }
        : { type: "json_object" },
      [refused.includes("max_tokens") ? "max_completion_tokens" : "max_tokens"]: chat.maxTokens,
      temperature: chat.isRetry || refused.includes("temperature") ? undefined : 0,
    };
  }

  async #countLonger(payer: Payer, chat: Chat): Promise<number | undefined> {
    const longer = { ...chat, user: chat.user + MORE_WORDS, maxTokens: SHORTEST_ANSWER };
    const body = { ...this.#bodyOf(longer, this.habits.refused), response_format: undefined };
    try {
      return (await this.#send(payer, body, SHORTEST_ANSWER)).tokens?.input;
    } catch (error) {
      // A server that refuses too long a prompt is not one that cuts it.
      if (error instanceof ApiError && error.fault === "rejected") return undefined;
      throw error;
    }
  }

  #send(payer: Payer, body: object, maxTokens: number): Promise<Completion> {
    // No token is shorter than a byte.
    const input = Buffer.byteLength(JSON.stringify(body)) + TEMPLATE_TOKENS;
    const most: Cost = { units: 0, tokens: 0, usd: tidy(mostDollarsFor(this.model, { input, output: maxTokens })) };
    return pay<Completion>(payer, {
      endpoint: "model",
      most: () => most,
      send: async () => {
        const reply = await this.http.json("POST", "/chat/completions", body);
        return completionIn(reply, (text) => this.http.redact(text));
      },
      book: (account, { tokens }) => {
        if (!tokens) writeOff(account, most);
        const usd = tokens ? dollarsFor(this.model, tokens) : 0;
        confirmModel(account, tokens?.input ?? 0, tokens?.output ?? 0, usd);
        return { usd, chunks: 0 };
      },
    });
  }
}
