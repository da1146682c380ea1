// What a model server means when it refuses. Servers agree on little, so status, code and wording all count.
import { z } from "zod";
import { sentencesIn, summaryOf } from "../paying/error-text.js";
import { ApiError, type ApiErrorDetails, type Fault, parseRetryAfter } from "../paying/errors.js";

/**
 * Why a request was rejected, where that says what to do next.
 * - `max_tokens`, `temperature`, `json_schema`: the server does not take this setting.
 * - `out_of_room`, `not_json`: the model has answered, and the server kept the answer back.
 * - `too_long`: the prompt and the answer's room are more than the model or the account takes at once.
 * - `flagged`: moderation objects to this one text.
 */
export type Objection =
  "max_tokens" | "temperature" | "json_schema" | "out_of_room" | "not_json" | "too_long" | "flagged";

export class Rejection extends ApiError {
  constructor(
    readonly objection: Objection,
    message: string,
    details: ApiErrorDetails,
  ) {
    super("rejected", message, details);
  }
}

const NO_CREDIT =
  /insufficient[ _](quota|credits?|funds|balance)|billing_(hard_limit|not_active)|credit[ _]balance|_(spend|usage)_limit_exceeded/i;
const BAD_KEY = /invalid_api_key|API[ _]key[ _](is )?(not valid|invalid|expired)/i;
const NO_SUCH_MODEL = /model_(not_found|decommissioned)|not a valid model|model\b.{0,80}\b(not exist|been deprecated)/i;
/** OpenRouter holds back credit for the requests in flight, and releases it as they end. */
const CREDIT_IN_FLIGHT = /in_flight_budget/;
/** Groq's status for a tier that is busy. */
const NO_CAPACITY = 498;

/** The first that matches holds. */
const OBJECTIONS: [Objection, RegExp][] = [
  ["flagged", /\bflagged\b|moderation|content_filter|content_policy|"reasons":/i],
  ["out_of_room", /max[ _](completion[ _])?tokens\b.{0,40}\breached/i],
  ["not_json", /json_validate_failed/],
  ["too_long", /request too large|context[ _](length|size|window)|too many tokens|max_\w*tokens\W.{0,40}too large/i],
  ["max_tokens", /max_completion_tokens/],
  ["temperature", /\btemperature\b/],
  ["json_schema", /response[ _]format|json_schema/i],
];
/** The server takes schemas, and this one is wrong. */
const WRONG_SCHEMA = /invalid schema/i;

const errorBody = z.object({
  error: z.looseObject({
    code: z.unknown().optional(),
    failed_generation: z.unknown().optional(),
    metadata: z.looseObject({}).nullish().catch(null),
  }),
});

/** `text` is the reply's body. */
export function refusalOf(status: number, text: string, retryAfter?: string, key = ""): ApiError {
  const body = unwrapped(text);
  const said = withoutKey(summaryOf(sentencesIn(body) ?? []), key).replace(/\.$/, "");
  const message = `The model server answered ${status}${said ? `: ${said}` : ""}`;
  const details = { status, retryAfterMs: parseRetryAfter(retryAfter) };
  const words = ownWordsIn(body);
  const fault = faultOf(status, words, details.retryAfterMs !== undefined);
  const objection = objectionIn(status, fault, words);
  if (!objection) return new ApiError(fault, message, details);
  const maybeBilled = objection === "out_of_room" || objection === "not_json";
  return new Rejection(objection, message, { ...details, maybeBilled });
}

/** Fewer requests at a time mend this, and a lower rate need not. */
export const isTooManyInFlight = (error: unknown): boolean =>
  error instanceof ApiError && error.passing && error.details.status === 402;

/** For an error that came inside a 200 reply, where its code is the status that it stands for. */
export function refusalInReply(error: unknown, redact: (text: string) => string): ApiError {
  const code = Number(errorBody.safeParse({ error }).data?.error.code);
  const status = code >= 400 && code < 600 ? code : 502;
  return refusalOf(status, redact(JSON.stringify({ error })));
}

function faultOf(status: number, words: string, saysWhenToRetry: boolean): Fault {
  if (status === 402) return saysWhenToRetry || CREDIT_IN_FLIGHT.test(words) ? "unavailable" : "no_credit";
  if (status < 500 && NO_CREDIT.test(words)) return "no_credit";
  if (status === 429 || status === NO_CAPACITY) return "throttled";
  if (status >= 500 || status === 408) return "unavailable";
  if (status === 401 || status === 403 || BAD_KEY.test(words)) return "unauthorized";
  if (status === 404 || status === 405 || status < 400 || NO_SUCH_MODEL.test(words)) return "no_route";
  return "rejected";
}

function objectionIn(status: number, fault: Fault, words: string): Objection | undefined {
  const objection = OBJECTIONS.find(([, wording]) => wording.test(words))?.[0];
  // These two look like a wrong key and a passing limit, and are about one request.
  if (status === 403) return objection === "flagged" ? objection : undefined;
  if (status === 429) return /request too large/i.test(words) ? "too_long" : undefined;
  return fault === "rejected" && !WRONG_SCHEMA.test(words) ? objection : undefined;
}

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Gemini puts its error into a list. */
function unwrapped(text: string): string {
  const body = parsed(text);
  return Array.isArray(body) ? JSON.stringify(body[0] ?? {}) : text;
}

/** Leaves out what an error repeats of the passage or of the answer, whose words must decide nothing. */
function ownWordsIn(body: string): string {
  const error = errorBody.safeParse(parsed(body)).data?.error;
  if (!error) return body;
  const { failed_generation: generation, metadata, ...own } = error;
  const { flagged_input: _passage, ...about } = metadata ?? {};
  // Where the model wrote nothing, Groq says why in the answer's place.
  const why = /^max completion tokens reached/.exec(String(generation))?.[0];
  return JSON.stringify([own, about, why]);
}

/** The refusal of a key may quote its two ends, which removing the whole key would miss. */
function withoutKey(said: string, key: string): string {
  const ends = key.length >= 8 ? [key.slice(0, 6), key.slice(-4)] : [];
  const isOfKey = (word: string): boolean => word.includes("**") || ends.some((end) => word.includes(end));
  return said.replace(/\S+/g, (word) => (isOfKey(word) ? "[key]" : word));
}
