// A stand-in for an OpenAI-compatible model server on loopback. Its errors have the statuses, codes and key words of
// OpenAI's and llama.cpp's. Its delays are invented, and a token is four characters.
import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { messageOf } from "../lib/input/errors.js";
import { dollarsFor } from "../lib/models/model.js";
import { answerTo, type Prompt, type Schema } from "./model-answers.js";
import { mixText, seeded } from "./random.js";
import type { Answer } from "./settings.js";

export const MODEL = { name: "stand-in", key: "simulator-model-key", price: { input: 0.25, output: 2 } };
const BAD_ANSWERS = ["cut", "refusal", "label", "quote", "prose"] as const;

export interface ModelSettings {
  /** The mean delay of an answer. Each takes from half of it to one and a half. */
  delayMs: number;
  /** The share of requests that get a 429, a 500 or a bad answer. */
  faults: number;
  /** Refuses `max_tokens` and `temperature`, as OpenAI's reasoning models do. */
  isReasoning: boolean;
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
  isReasoning: false,
  contextTokens: 128_000,
  hasCredit: true,
  reportsUsage: true,
  intercept: () => undefined,
};

const requestSchema = z.strictObject({
  model: z.string(),
  messages: z.array(z.object({ role: z.enum(["system", "user"]), content: z.string() })),
  response_format: z.object({ type: z.literal("json_schema"), json_schema: z.object({ schema: z.custom<Schema>() }) }),
  max_tokens: z.int().optional(),
  max_completion_tokens: z.int().optional(),
  temperature: z.number().optional(),
});

const refusal = (status: number, code: string, message: string, headers = {}): Answer => ({
  status,
  headers,
  body: { error: { message, type: code, code } },
});

export async function startModel({
  seed = 1,
  ...options
}: Partial<ModelSettings> & { seed?: number } = {}): Promise<ModelSimulator> {
  const settings = { ...DEFAULTS, ...options };
  const ledger: ModelLedger = { requests: 0, answers: 0, repeated: 0, usd: 0, busyMs: 0, peakInFlight: 0 };
  const answered = new Set<string>();
  const random = seeded(seed);
  let inFlight = 0;

  function refusalOf(body: z.infer<typeof requestSchema>, input: number): Answer | undefined {
    if (body.model !== MODEL.name) return refusal(404, "model_not_found", "There is no such model.");
    if (!settings.hasCredit) return refusal(429, "insufficient_quota", "The quota is used up.");
    if (settings.isReasoning && body.max_tokens !== undefined)
      return refusal(400, "unsupported_parameter", "This model takes 'max_completion_tokens', not 'max_tokens'.");
    if (settings.isReasoning && body.temperature !== undefined)
      return refusal(400, "unsupported_value", "This model takes only the default 'temperature'.");
    if (input > settings.contextTokens)
      return refusal(400, "exceed_context_size_error", "The request is larger than the context.");
    if (random() >= settings.faults / 2) return undefined;
    return random() < 0.5
      ? refusal(500, "server_error", "Something went wrong.")
      : refusal(429, "rate_limit_exceeded", "Too many requests.", { "retry-after": "0" });
  }

  async function complete(text: string): Promise<Answer> {
    const body = requestSchema.parse(JSON.parse(text));
    const [system = "", user = ""] = body.messages.map(({ content }) => content);
    const prompt = { system, user, schema: body.response_format.json_schema.schema };
    const input = Math.ceil((system.length + user.length + JSON.stringify(prompt.schema).length) / 4);
    const intercepted = await settings.intercept(prompt);
    if (intercepted && "status" in intercepted) return intercepted;
    const refused = refusalOf(body, input);
    if (refused) return refused;

    const fault = random() < settings.faults / 2 ? BAD_ANSWERS[Math.floor(random() * BAD_ANSWERS.length)] : undefined;
    const whole = JSON.stringify(intercepted ? intercepted.content : answerTo(prompt));
    const output = Math.ceil(whole.length / 4);
    const name = `${mixText(system)} ${mixText(user)} ${user.length}`;
    ledger.answers++;
    ledger.usd += dollarsFor(MODEL, { input, output });
    if (answered.has(name)) ledger.repeated++;
    if (!fault) answered.add(name);
    await delay();
    const message = { role: "assistant", content: spoil(whole, fault), refusal: fault === "refusal" ? "No." : null };
    const usage = { prompt_tokens: input, completion_tokens: output, total_tokens: input + output };
    const choices = [{ index: 0, message, finish_reason: fault === "cut" ? "length" : "stop" }];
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
    const { authorization = "" } = request.headers;
    if (authorization !== `Bearer ${MODEL.key}`) {
      // OpenAI quotes a part of the key.
      return refusal(401, "invalid_api_key", `A wrong key was given: ${authorization.slice(7, 19)}***`);
    }
    if (request.url === "/v1/models") return { status: 200, body: { object: "list", data: [{ id: MODEL.name }] } };
    if (request.url !== "/v1/chat/completions") return refusal(404, "unknown_url", "There is no such route.");
    ledger.requests++;
    return complete(text).catch((error: unknown) => refusal(400, "invalid_request_error", messageOf(error)));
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
