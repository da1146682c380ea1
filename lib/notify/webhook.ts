// One attempt to post to a webhook. Its address is a secret, so no error quotes it, or the reply, which might.
import { createHmac } from "node:crypto";
import { unescape as decode } from "node:querystring";
import { isLoopback } from "../bigdata/http.js";
import { codeOf } from "../input/errors.js";

const TIMEOUT_MS = 15_000;
const LONGEST_RETRY_AFTER_S = 900;

export class NotDelivered extends Error {
  override name = "NotDelivered";

  constructor(
    message: string,
    /** `isFinal` says that trying again would not help. */
    readonly details: { isFinal?: boolean; retryAfterMs?: number | undefined } = {},
  ) {
    super(message);
  }
}

export interface Delivery {
  /** The same for every attempt, so that a receiver can drop a repeat. */
  id: string;
  message: object;
  /** Returns the headers that sign the body, if any. */
  sign(body: string): Record<string, string>;
  /** The option that named the address. */
  givenAs: string;
  signal: AbortSignal;
}

export async function post(url: URL, { id, message, sign, givenAs, signal }: Delivery): Promise<void> {
  const body = JSON.stringify(message);
  const headers = {
    "content-type": "application/json",
    "x-smart-batching-id": id,
    ...sign(body),
    ...loginOf(url),
  };
  const { Agent, EnvHttpProxyAgent } = await import("undici");
  const isProxied = (process.env.HTTPS_PROXY ?? process.env.https_proxy) && !isLoopback(url.hostname);
  const agent = isProxied ? new EnvHttpProxyAgent() : new Agent();
  try {
    // A dispatcher follows no redirect.
    const reply = await agent
      .request({
        ...{ origin: url.origin, path: url.pathname + url.search, method: "POST", headers, body, signal },
        ...{ headersTimeout: TIMEOUT_MS, bodyTimeout: TIMEOUT_MS },
      })
      .catch((error: unknown) => {
        signal.throwIfAborted();
        throw new NotDelivered(`The webhook could not be reached (${codeOf(error) ?? "no answer"})`);
      });
    // The body is never read, and closing the connection under it is no failure.
    reply.body.on("error", () => {});
    if (reply.statusCode >= 300) throw refusalOf(reply.statusCode, Number(reply.headers["retry-after"]), givenAs);
  } finally {
    await agent.destroy();
  }
}

/** The time is signed too, so that a receiver can refuse a message that is replayed later. */
export function signatureOf(body: string, secret: string): Record<string, string> {
  const timestamp = String(Math.floor(Date.now() / 1000));
  const digest = createHmac("sha256", secret).update(`${timestamp}.${body}`).digest("hex");
  return { "x-smart-batching-timestamp": timestamp, "x-smart-batching-signature": `sha256=${digest}` };
}

function loginOf({ username, password }: URL): Record<string, string> {
  if (!username && !password) return {};
  return { authorization: `Basic ${Buffer.from(decode(`${username}:${password}`)).toString("base64")}` };
}

function refusalOf(status: number, retryAfterSeconds: number, givenAs: string): NotDelivered {
  const answer = `The webhook answered ${status}`;
  if (status < 400) {
    return new NotDelivered(`${answer}, and redirects are not followed. Give ${givenAs} the final address`, {
      isFinal: true,
    });
  }
  const isPassing = status >= 500 || status === 408 || status === 429;
  if (!isPassing) return new NotDelivered(`${answer}. Check the address given to ${givenAs}`, { isFinal: true });
  const retryAfterMs = retryAfterSeconds > 0 ? Math.min(retryAfterSeconds, LONGEST_RETRY_AFTER_S) * 1000 : undefined;
  return new NotDelivered(answer, { retryAfterMs });
}
