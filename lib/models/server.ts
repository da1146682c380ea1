// The connection to an OpenAI-compatible server. There is no default address: text goes only where the user has said.
import { z } from "zod";
import type { Env } from "../basics/env.js";
import { InputError } from "../basics/errors.js";
import { ApiError, type Fault, withAdvice } from "../paying/errors.js";
import { type Connection, type Dialect, Http } from "../paying/http.js";
import { refusalOf } from "./refusals.js";

/** A server on a laptop queues what it cannot take at once, and answers it minutes later. */
const ANSWER_TIMEOUT_MS = 600_000;
const LIST_TIMEOUT_MS = 30_000;

export interface ModelServer {
  http: Connection;
  /** Tells servers apart, and holds no secret. */
  origin: string;
}

export const namesServer = (env: Env): boolean => Boolean(env.OPENAI_BASE_URL?.trim());

export function modelServer(env: Env, timeoutMs = ANSWER_TIMEOUT_MS): ModelServer {
  const address = env.OPENAI_BASE_URL?.trim();
  const apiKey = env.OPENAI_API_KEY?.trim() ?? "";
  if (!address) {
    throw new InputError(
      "No model server is named, and text is sent only to one that you name. Set OPENAI_BASE_URL in the environment or " +
        "in .env: https://api.openai.com/v1 for OpenAI, or http://localhost:11434/v1 for Ollama.",
    );
  }
  const url = /^https?:\/\//i.test(address) && URL.canParse(address) ? new URL(address) : undefined;
  if (url && isAzure(url) && (url.search || url.pathname.includes("/deployments/"))) {
    throw new InputError(
      `For Azure, set OPENAI_BASE_URL to ${url.origin}/openai/v1, and give your deployment's name as --model.`,
    );
  }
  if (!url || url.username || url.password || url.search) {
    throw new InputError(
      "OPENAI_BASE_URL should be an http or https address without a password or a query, such as " +
        "http://localhost:11434/v1. The key goes in OPENAI_API_KEY.",
    );
  }
  if (!/^[\x21-\x7e]*$/.test(apiKey)) {
    throw new InputError("OPENAI_API_KEY holds a space or an unusual character. Copy the key again, by itself.");
  }
  const given = url.pathname.replace(/\/+$/, "").replace(/\/chat\/completions$/, "");
  const path = given || (isAzure(url) ? "/openai/v1" : "/v1");
  const dialect: Dialect = {
    keyHeaders: (key): Record<string, string> => (key ? { authorization: `Bearer ${key}` } : {}),
    errorFor: (status, text, retryAfter) => refusalOf(status, text, retryAfter, apiKey),
  };
  return { http: new Http({ apiKey, baseUrl: url.origin + path }, timeoutMs, dialect), origin: url.origin };
}

const isAzure = ({ hostname }: URL): boolean => hostname.endsWith(".openai.azure.com");

const NEXT_STEP: Partial<Record<Fault, string>> = {
  unauthorized: "Check OPENAI_API_KEY",
  no_credit: "Top up the model's account, or raise its spending limit",
  no_route: "Check --model and OPENAI_BASE_URL",
  rejected: "Check --model, and that it answers in JSON",
};

export const adviceOn = (error: ApiError): string =>
  `${withAdvice(error, NEXT_STEP[error.fault] ?? "Wait until the model server is back")}, then give the same command again.`;

const modelList = z.object({
  data: z.array(z.object({ id: z.string(), shutdown_date: z.iso.date().nullish().catch(null) })),
});

/**
 * Finds a wrong address or key with a free request, and throws `InputError` for those. Returns a warning if the server
 * has announced the end of `model`.
 */
export async function proveServer(env: Env, model?: string): Promise<string | undefined> {
  const { http } = modelServer(env, LIST_TIMEOUT_MS);
  try {
    const listed = modelList.safeParse(await http.json("GET", "/models")).data?.data;
    const end = listed?.find(({ id }) => id === model)?.shutdown_date;
    if (!end) return undefined;
    const tense = Date.parse(end) > Date.now() ? "will be" : "was";
    return `The model's server says that ${model} ${tense} shut down on ${end}. Choose another with --model; its answers are bought anew.`;
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    const { fault, details } = error;
    // Not every server has the list, and a restricted key gets 403 for it.
    if (fault === "unauthorized" && details.status !== 403) throw new InputError(adviceOn(error));
    if (fault === "proxy_refused" || (fault === "unavailable" && details.status === undefined)) {
      throw new InputError(`${withAdvice(error, "Start the model server, or check OPENAI_BASE_URL")}.`);
    }
    return undefined;
  } finally {
    await http.close();
  }
}
