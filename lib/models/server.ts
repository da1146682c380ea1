// The connection to an OpenAI-compatible server. There is no default address: text goes only where the user has said.

import { ApiError, type Fault, parseRetryAfter, sentencesIn } from "../bigdata/errors.js";
import { type Connection, type Dialect, Http } from "../bigdata/http.js";
import { summaryOf } from "../bigdata/wording.js";
import type { Env } from "../input/env.js";
import { InputError } from "../input/errors.js";

/** A server on a laptop queues what it cannot take at once, and answers it minutes later. */
const TIMEOUT_MS = 600_000;

const NO_CREDIT = /insufficient[ _](quota|credits?|funds|balance)|billing_(hard_limit|not_active)|credit balance/i;
const BAD_KEY = /invalid_api_key|API[ _]key[ _](is )?(not valid|invalid)/i;

export interface ModelServer {
  http: Connection;
  /** Tells servers apart, and holds no secret. */
  origin: string;
}

export const namesServer = (env: Env): boolean => Boolean(env.OPENAI_BASE_URL?.trim());

export function modelServer(env: Env): ModelServer {
  const address = env.OPENAI_BASE_URL?.trim();
  const apiKey = env.OPENAI_API_KEY?.trim() ?? "";
  if (!address) {
    throw new InputError(
      "No model server is named, and text is sent only to one that you name. Set OPENAI_BASE_URL in the environment or " +
        "in .env: https://api.openai.com/v1 for OpenAI, or http://localhost:11434/v1 for Ollama.",
    );
  }
  const url = /^https?:\/\//i.test(address) && URL.canParse(address) ? new URL(address) : undefined;
  if (!url || url.username || url.password || url.search) {
    throw new InputError(
      "OPENAI_BASE_URL should be an http or https address without a password or a query, such as " +
        "http://localhost:11434/v1. The key goes in OPENAI_API_KEY.",
    );
  }
  if (!/^[\x21-\x7e]*$/.test(apiKey)) {
    throw new InputError("OPENAI_API_KEY holds a space or an unusual character. Copy the key again, by itself.");
  }
  const path = url.pathname.replace(/\/+$/, "").replace(/\/chat\/completions$/, "") || "/v1";
  return { http: new Http({ apiKey, baseUrl: url.origin + path }, TIMEOUT_MS, DIALECT), origin: url.origin };
}

const DIALECT: Dialect = {
  keyHeaders: (key): Record<string, string> => (key ? { authorization: `Bearer ${key}` } : {}),
  errorFor(status, text, retryAfter) {
    const fault = faultOf(status, text);
    // The refusal of a key may quote a part of it, which redacting the whole key would miss.
    const said = fault === "unauthorized" ? "" : summaryOf(sentencesIn(text) ?? []);
    const message = `The model server answered ${status}${said ? `: ${said.replace(/\.$/, "")}` : ""}`;
    return new ApiError(fault, message, { status, retryAfterMs: parseRetryAfter(retryAfter) });
  },
};

function faultOf(status: number, text: string): Fault {
  if (status === 402 || (status < 500 && NO_CREDIT.test(text))) return "no_credit";
  if (status === 429) return "throttled";
  if (status >= 500 || status === 408) return "unavailable";
  if (status === 401 || status === 403 || BAD_KEY.test(text)) return "unauthorized";
  return status === 404 || status === 405 || status < 400 ? "no_route" : "rejected";
}

const NEXT_STEP: Partial<Record<Fault, string>> = {
  unauthorized: "Check OPENAI_API_KEY",
  no_credit: "Top up the model's account",
  no_route: "Check --model and OPENAI_BASE_URL",
  rejected: "Check --model, and that it takes a JSON schema as its response format",
};

export const adviceOn = ({ fault, message }: ApiError): string =>
  `${message}. ${NEXT_STEP[fault] ?? "Wait until the model server is back"}, then give the same command again.`;

/** Finds a wrong address or key with a free request, before anything is spent. */
export async function proveServer(env: Env): Promise<void> {
  const { http } = modelServer(env);
  try {
    await http.json("GET", "/models");
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    // Not every server has the list, and a restricted key gets 403 for it.
    if (error.details.status === 401) throw new InputError(`The model's key was refused. ${adviceOn(error)}`);
    if (error.fault === "unavailable" && error.details.status === undefined) {
      throw new InputError(`${error.message}. Start the model server, or check OPENAI_BASE_URL.`);
    }
  } finally {
    await http.close();
  }
}
