// A stand-in for an OpenAI-compatible model server on loopback, in the dialect of one of several real ones. Its delays
// are invented, and a token is four characters.
import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../lib/basics/errors.js";
import { mixText, seeded } from "../random.js";
import type { Answer } from "../settings.js";
import { answerTo, type Prompt, passageIn, type Schema } from "./answers.js";
import { type ChatRequest, chatRequest, DIALECTS, type Dialect, refusal } from "./dialects.js";

export const MODEL = { name: "stand-in", key: "simulator-model-key", price: { input: 0.25, output: 2 } };
/** Multiples of the input's price, from a prompt of `shortest` tokens on. */
const CACHE = { shortest: 1024, read: 0.1, written: 1.25 };
const BAD_ANSWERS = ["cut", "refusal", "label", "quote", "prose"] as const;

export interface ModelSettings {
  /** The mean delay of an answer. Each takes from half of it to one and a half. */
  delayMs: number;
  /** The share of requests that get a 429, a 500 or a bad answer. */
  faults: number;
  dialect: keyof typeof DIALECTS;
  /** The model's name, and the day on which it is or was shut down. */
  name: string;
  shutdownDate: string | null;
  contextTokens: number;
  hasCredit: boolean;
  reportsUsage: boolean;
  /** Sees each request first. It may delay it, answer it over HTTP, or give the model's answer as `{ content }`. */
  intercept(prompt: Prompt): Intercepted | Promise<Intercepted>;
}

type Intercepted = Answer | { content: unknown } | undefined;

export interface ModelLedger {
  requests: number;
  answers: number;
  /** Answers that ran out of room. */
  cut: number;
  /** Prompts that had been answered well before. */
  repeated: number;
  usd: number;
  /** The sum of the answers' delays. */
  busyMs: number;
  peakInFlight: number;
}

export interface ModelSimulator {
  /** What a client needs to reach it. */
  env: { OPENAI_BASE_URL: string; OPENAI_API_KEY: string };
  set(changes: Partial<ModelSettings>): void;
  ledger(): ModelLedger;
  close(): Promise<void>;
}

const DEFAULTS: ModelSettings = {
  delayMs: 0,
  faults: 0,
  dialect: "plain",
  name: MODEL.name,
  shutdownDate: null,
  contextTokens: 128_000,
  hasCredit: true,
  reportsUsage: true,
  intercept: () => undefined,
};

const tokensOf = (text: string): number => Math.ceil(text.length / 4);

/** Without a schema to enforce, the model goes by the one that ends its instructions. */
function promptOf({ messages, response_format: format }: ChatRequest): Prompt & { tokens: number } {
  const [system = "", user = ""] = messages.map(({ content }) => content);
  const enforced = format?.type === "json_schema" ? JSON.stringify(format.json_schema.schema) : "";
  const schema: Schema = JSON.parse(enforced || (/JSON Schema: (.*)$/.exec(system)?.[1] ?? "{}"));
  return { system, user, schema, tokens: tokensOf(system + user + enforced) };
}

export async function startModel({
  seed = 1,
  ...options
}: Partial<ModelSettings> & { seed?: number } = {}): Promise<ModelSimulator> {
  const settings = { ...DEFAULTS, ...options };
  const ledger: ModelLedger = { requests: 0, answers: 0, cut: 0, repeated: 0, usd: 0, busyMs: 0, peakInFlight: 0 };
  const answered = new Set<string>();
  const random = seeded(seed);
  const cachedInstructions = new Set<string>();
  let inFlight = 0;

  function refusalOf(body: ChatRequest, prompt: Prompt, input: number, dialect: Dialect): Answer | undefined {
    if (body.model !== settings.name) return refusal(404, "model_not_found", "There is no such model.");
    if (settings.shutdownDate && Date.parse(settings.shutdownDate) < Date.now())
      return refusal(404, "model_not_found", `The model ${body.model} has been deprecated.`);
    if (!settings.hasCredit) return refusal(429, "insufficient_quota", "The quota is used up.");
    const own = dialect.refusalOf?.(body, { passage: passageIn(prompt), inFlight, random });
    if (own) return own;
    if (input > settings.contextTokens)
      return refusal(400, "exceed_context_size_error", "The request is larger than the context.");
    if (random() >= settings.faults / 2) return undefined;
    return random() < 0.5
      ? refusal(500, "server_error", "Something went wrong.")
      : refusal(429, "rate_limit_exceeded", "Too many requests.", {}, { "retry-after": "0" });
  }

  /** Adds the tokens to the bill, and returns them as a reply's `usage`. */
  function bill({ system }: Prompt, input: number, output: number, { caches }: Dialect): object {
    const isCached = caches && input >= CACHE.shortest;
    const read = isCached && cachedInstructions.has(system) ? tokensOf(system) : 0;
    const written = isCached ? input - read : 0;
    if (isCached) cachedInstructions.add(system);
    const billedInput = input - read - written + CACHE.read * read + CACHE.written * written;
    ledger.usd += (billedInput * MODEL.price.input + output * MODEL.price.output) / 1e6;
    return {
      prompt_tokens: input,
      completion_tokens: output,
      total_tokens: input + output,
      prompt_tokens_details: { cached_tokens: read, cache_write_tokens: written },
    };
  }

  async function complete(body: ChatRequest, dialect: Dialect): Promise<Answer> {
    const { tokens: sent, ...prompt } = promptOf(body);
    const intercepted = await settings.intercept(prompt);
    if (intercepted && "status" in intercepted) return intercepted;
    const refused = refusalOf(body, prompt, sent, dialect);
    if (refused) return refused;

    const { cutsAbove = Number.POSITIVE_INFINITY } = dialect;
    const input = sent > cutsAbove ? cutsAbove / 2 + 2 : sent;
    const fault = random() < settings.faults / 2 ? BAD_ANSWERS[Math.floor(random() * BAD_ANSWERS.length)] : undefined;
    const whole = JSON.stringify(intercepted ? intercepted.content : answerTo(prompt));
    const needed = tokensOf(whole) + (dialect.hiddenTokens?.(passageIn(prompt)) ?? 0);
    const room = body.max_completion_tokens ?? body.max_tokens ?? needed;
    const flaw = needed > room ? "cut" : fault;
    const usage = bill(prompt, input, Math.min(needed, room), dialect);
    const name = `${mixText(prompt.system)} ${mixText(prompt.user)} ${prompt.user.length}`;
    ledger.answers++;
    if (needed > room) ledger.cut++;
    if (answered.has(name)) ledger.repeated++;
    if (!flaw) answered.add(name);
    await delay();
    if (flaw === "cut" && dialect.outOfRoom) return dialect.outOfRoom;
    const message = { role: "assistant", content: spoil(whole, flaw), refusal: flaw === "refusal" ? "No." : null };
    const choices = [{ index: 0, message, finish_reason: flaw === "cut" ? "length" : "stop" }];
    return { status: 200, body: { object: "chat.completion", choices, ...(settings.reportsUsage && { usage }) } };
  }

  async function delay(): Promise<void> {
    const milliseconds = Math.round(settings.delayMs * (0.5 + random()));
    ledger.busyMs += milliseconds;
    ledger.peakInFlight = Math.max(ledger.peakInFlight, ++inFlight);
    if (milliseconds > 0) await sleep(milliseconds);
    inFlight--;
  }

  async function answer(request: IncomingMessage): Promise<Answer> {
    const text = Buffer.concat(await request.toArray()).toString();
    const dialect: Dialect = DIALECTS[settings.dialect];
    const key = (request.headers.authorization ?? "").replace(/^Bearer /, "");
    const isList = request.url === "/v1/models";
    if (key !== MODEL.key && !(isList && dialect.listsModelsWithoutKey)) {
      // OpenAI quotes the two ends of the key.
      const quoted = `${key.slice(0, 12)}***${key.slice(-4)}`;
      return dialect.wrongKey ?? refusal(401, "invalid_api_key", `A wrong key was given: ${quoted}.`);
    }
    const model = { id: settings.name, shutdown_date: settings.shutdownDate };
    if (isList) return { status: 200, body: { object: "list", data: [model] } };
    if (request.url !== "/v1/chat/completions") return refusal(404, "unknown_url", "There is no such route.");
    ledger.requests++;
    try {
      return await complete(chatRequest.parse(JSON.parse(text)), dialect);
    } catch (error) {
      return refusal(400, "invalid_request_error", messageOf(error));
    }
  }

  const server = createServer(async (request, response) => {
    const reply = await answer(request).catch(() => undefined);
    if (!reply) return response.destroy();
    response.writeHead(reply.status, { "content-type": "application/json", ...reply.headers });
    return response.end(typeof reply.body === "string" ? reply.body : JSON.stringify(reply.body));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    env: {
      OPENAI_BASE_URL: `http://127.0.0.1:${(server.address() as AddressInfo).port}/v1`,
      OPENAI_API_KEY: MODEL.key,
    },
    set: (changes) => void Object.assign(settings, changes),
    ledger: () => ({ ...ledger }),
    async close() {
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
    },
  };
}

function spoil(whole: string, fault: (typeof BAD_ANSWERS)[number] | undefined): string | null {
  if (fault === "refusal") return null;
  if (fault === "cut") return whole.slice(0, whole.length / 2);
  if (fault === "prose") return "Certainly! Here is what I think.";
  if (fault === "label") return whole.replace(/"label":"(\\.|[^"\\])*"/, '"label":"an invented label"');
  return fault === "quote" ? whole.replace(/"quote":"(\\.|[^"\\])*"/g, '"quote":"an invented quote"') : whole;
}
