// One attempt to post to a webhook. Its address is a secret, so no error quotes it, or the reply, which might.
import { createHmac } from "node:crypto";
import { unescape as decode } from "node:querystring";
import { codeOf } from "../basics/errors.js";
import { adviceFor, discard, Network } from "../paying/network.js";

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
  await Network.use(TIMEOUT_MS, async (network) => {
    const reply = await network.request(url, { method: "POST", headers, body, signal }).catch((error: unknown) => {
      signal.throwIfAborted();
      throw notReached(error, url);
    });
    discard(reply);
    if (reply.statusCode >= 300) throw refusalOf(reply.statusCode, Number(reply.headers["retry-after"]), givenAs);
  });
}

function notReached(error: unknown, url: URL): NotDelivered {
  // With some services the host's name is the secret.
  const advice = adviceFor(error)?.replaceAll(url.host, "its host").replaceAll(url.hostname, "its host");
  const cause = advice ? `. ${advice}` : ` (${codeOf(error) ?? "no answer"})`;
  return new NotDelivered(`The webhook could not be reached${cause}`);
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
