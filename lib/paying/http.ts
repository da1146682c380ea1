import { codeOf } from "../basics/errors.js";
import { ApiError } from "./errors.js";
import { adviceFor, Network, NotConnected, type Request } from "./network.js";
import { ProxyError } from "./proxy.js";
import { ServiceClock } from "./service-clock.js";

/** A full search reply is about 2 MB. */
const MAX_REPLY_BYTES = 64 * 2 ** 20;

export interface Credentials {
  apiKey: string;
  baseUrl: string;
}

export interface SignedRequest {
  method: "GET" | "PUT";
  body?: string | Uint8Array;
  headers?: Record<string, string>;
}

/** What answers a screen's requests: the API, or the user's own documents. */
export interface Connection {
  /** Absent where the answers come from this machine. */
  readonly clock?: ServiceClock;
  json(method: "GET" | "POST", path: string, body?: unknown): Promise<unknown>;
  signed(url: string, request: SignedRequest): Promise<AsyncIterable<Buffer>>;
  /** Removes the key from a message. */
  redact(text: string): string;
  close(): Promise<void>;
}

/** How a service takes its key, and words its refusals. */
export interface Dialect {
  keyHeaders(key: string): Record<string, string>;
  /** `text` is the reply's body, with the key already removed. `request` is the body that it answers. */
  errorFor(status: number, text: string, retryAfter?: string, request?: unknown): ApiError;
}

/** Makes one attempt a call and never follows a redirect, so the key goes nowhere but to the base URL. */
export class Http implements Connection {
  readonly clock = new ServiceClock();
  readonly #credentials: Credentials;
  readonly #timeoutMs: number;
  readonly #dialect: Dialect;
  readonly #network: Network;

  constructor(credentials: Credentials, timeoutMs: number, dialect: Dialect) {
    this.#dialect = dialect;
    this.#credentials = credentials;
    this.#timeoutMs = timeoutMs;
    this.#network = new Network(timeoutMs);
  }

  async json(method: "GET" | "POST", path: string, body?: unknown): Promise<unknown> {
    const headers = { ...this.#dialect.keyHeaders(this.#credentials.apiKey), "content-type": "application/json" };
    const request = { method, headers, body: body === undefined ? undefined : JSON.stringify(body) };
    const signal = AbortSignal.timeout(this.#timeoutMs);
    const reply = await this.#send(this.#credentials.baseUrl + path, request, { signal, asked: body });
    const text = await this.#read(reply);
    try {
      return JSON.parse(text);
    } catch {
      // An HTML page comes from a proxy in front of the service, which bills nothing.
      throw new ApiError("broken", "The service's reply was not JSON", { maybeBilled: !/^\s*</.test(text) });
    }
  }

  /** Calls a signed URL, which must not get the key, and returns the body as it arrives. */
  async signed(url: string, request: SignedRequest): Promise<AsyncIterable<Buffer>> {
    if (!/^https?:\/\//i.test(url) || !URL.canParse(url)) throw new ApiError("broken", "The service gave a bad URL");
    return this.#send(url, request);
  }

  redact(text: string): string {
    const { apiKey } = this.#credentials;
    if (!apiKey) return text;
    const spellings = [apiKey, JSON.stringify(apiKey).slice(1, -1), encodeURIComponent(apiKey)];
    return spellings.reduce((clean, spelling) => clean.replaceAll(spelling, "[key]"), text);
  }

  async close(): Promise<void> {
    await this.#network.close();
  }

  async #send(
    url: string,
    request: Request,
    { signal, asked }: { signal?: AbortSignal; asked?: unknown } = {},
  ): Promise<AsyncIterable<Buffer>> {
    const { origin } = new URL(url);
    const reply = await this.#network.request(new URL(url), { ...request, signal }).catch((error) => {
      throw lost(error, origin);
    });
    // A signed URL leads to another host, with another clock.
    if (url.startsWith(`${this.#credentials.baseUrl}/`)) this.clock.hear(reply.headers.date);
    const body = guarded(reply.body, origin);
    if (reply.statusCode < 300) return body;
    const text = await this.#read(body).catch(() => "");
    throw this.#dialect.errorFor(
      reply.statusCode,
      this.redact(text),
      String(reply.headers["retry-after"] ?? ""),
      asked,
    );
  }

  async #read(body: AsyncIterable<Buffer>): Promise<string> {
    const parts: Buffer[] = [];
    let size = 0;
    for await (const part of body) {
      size += part.length;
      if (size > MAX_REPLY_BYTES) throw new ApiError("broken", "The reply was over 64 MB", { maybeBilled: true });
      parts.push(part);
    }
    return Buffer.concat(parts, size).toString();
  }
}

async function* guarded(body: AsyncIterable<Buffer>, origin: string): AsyncGenerator<Buffer> {
  try {
    yield* body;
  } catch (error) {
    throw lost(error, origin);
  }
}

function lost(error: unknown, origin: string): ApiError {
  if (error instanceof ProxyError) {
    return new ApiError(error.passing ? "unavailable" : "proxy_refused", error.message, { hasAdvice: true });
  }
  const code = codeOf(error) ?? (error as Error).name;
  const advice = adviceFor(error);
  const failure = `Could not connect to ${origin} (${code})`;
  if (advice) return new ApiError("unavailable", `${failure}. ${advice}`, { hasAdvice: true });
  if (error instanceof NotConnected) return new ApiError("unavailable", failure);
  return new ApiError("broken", `The reply from ${origin} was lost (${code})`, { maybeBilled: true });
}
