// The one HTTP client. It names itself, takes the user's proxy for each request, and follows no redirect.
import { pipeline, type Readable } from "node:stream";
import { createBrotliDecompress, createUnzip } from "node:zlib";
import type { buildConnector, Dispatcher } from "undici";
import { codeOf } from "../basics/errors.js";
import { isSocks, loginHeaders, ProxyError, type ProxyServer, proxyFor, refusalBy, unreachable } from "./proxy.js";
import { openTunnel, USER_AGENT } from "./tunnel.js";

const UNKNOWN_AUTHORITY = /SELF_SIGNED_CERT|UNABLE_TO_(GET_ISSUER_CERT|VERIFY_LEAF_SIGNATURE)/;
/** A SOCKS client makes its own connections, so only its code tells that it made none. */
const SOCKS_FAILURE = /SOCKS|^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|E(HOST|NET)UNREACH|UND_ERR_CONNECT_TIMEOUT)$/;

export interface Request {
  method: Dispatcher.HttpMethod;
  headers?: Record<string, string> | undefined;
  body?: string | Uint8Array | undefined;
  signal?: AbortSignal | undefined;
}

export type Reply = Dispatcher.ResponseData;

/** No byte of the request was sent. */
export class NotConnected extends Error {
  override name = "NotConnected";

  constructor(readonly code: string) {
    super(code);
  }
}

/** What to set, for a failure that a setting mends; as a sentence without its full stop. */
export function adviceFor(error: unknown): string | undefined {
  if (error instanceof ProxyError) return error.message;
  if (!UNKNOWN_AUTHORITY.test(codeOf(error) ?? "")) return undefined;
  return "Its certificate is from an unknown authority, such as a company's proxy. Name that authority's PEM file in NODE_EXTRA_CA_CERTS";
}

export class Network {
  /** One for each way out. */
  readonly #agents = new Map<string, Promise<Dispatcher>>();

  /** `silenceMs` is the longest wait for a reply's start, and for each further part of it. */
  constructor(private readonly silenceMs: number) {}

  static async use<T>(silenceMs: number, work: (network: Network) => Promise<T>): Promise<T> {
    const network = new Network(silenceMs);
    return work(network).finally(() => network.close());
  }

  /** Throws `ProxyError` or `NotConnected` if the server has certainly not seen the request. */
  async request(url: URL, request: Request): Promise<Reply> {
    const proxy = proxyFor(url);
    const headers = { "user-agent": USER_AGENT, ...request.headers };
    const options = { ...request, headers, origin: url.origin, path: url.pathname + url.search };
    if (!proxy) return this.#send(undefined, options);
    if (url.protocol === "http:" && !isSocks(proxy)) return this.#forward(proxy, url, options);
    return this.#send(proxy, options).catch((error: unknown) => {
      const code = codeOf(error) ?? "";
      throw isSocks(proxy) && SOCKS_FAILURE.test(code) ? unreachable(proxy, code, url) : error;
    });
  }

  async close(): Promise<void> {
    for (const agent of this.#agents.values()) await (await agent).destroy();
  }

  /** Most proxies tunnel only to port 443, and expect plain HTTP to be handed to them with its whole address. */
  async #forward(proxy: ProxyServer, url: URL, options: Request & { path: string }): Promise<Reply> {
    const headers = { ...options.headers, host: url.host, ...loginHeaders(proxy) };
    const forwarded = { ...options, headers, origin: proxy.url.origin, path: url.origin + options.path };
    const reply = await this.#send(undefined, forwarded).catch((error: unknown) => {
      throw error instanceof NotConnected ? unreachable(proxy, error.code, url) : error;
    });
    if (reply.statusCode !== 407) return reply;
    discard(reply);
    throw refusalBy(proxy, reply.statusCode, url);
  }

  async #send(proxy: ProxyServer | undefined, options: Dispatcher.RequestOptions): Promise<Reply> {
    const way = JSON.stringify(proxy ?? "direct");
    const agent = this.#agents.get(way) ?? createAgent(proxy, this.silenceMs);
    this.#agents.set(way, agent);
    return (await agent).request(options);
  }
}

async function createAgent(proxy: ProxyServer | undefined, silenceMs: number): Promise<Dispatcher> {
  const { Agent, ProxyAgent, buildConnector } = await import("undici");
  const timeouts = { headersTimeout: silenceMs, bodyTimeout: silenceMs };
  if (proxy && isSocks(proxy)) return new ProxyAgent({ uri: proxy.url.href, ...proxy.login, ...timeouts });
  const connectDirectly = buildConnector({});
  const connect: buildConnector.connector = (options, done) => {
    const connectOver = (httpSocket?: buildConnector.Options["httpSocket"]): void =>
      connectDirectly({ ...options, httpSocket }, (error, socket) =>
        error ? done(new NotConnected(codeOf(error) ?? error.name), null) : done(null, socket),
      );
    if (!proxy) return connectOver();
    openTunnel(proxy, new URL(`https://${options.host}`))
      .then(connectOver)
      .catch((error: Error) => done(error, null));
  };
  return new Agent({ ...timeouts, connect });
}

/** For a reply whose body will not be read. */
export function discard({ body }: Reply): void {
  body.on("error", () => {}).destroy();
}

/** A store sends a file in the encoding that it was stored with, whatever the request accepts. */
export function decodedBody({ headers, body }: Reply): Readable {
  const encoding = String(headers["content-encoding"]).toLowerCase();
  if (!/^(br|(x-)?gzip|deflate)$/.test(encoding)) return body;
  // A failure reaches whoever reads the stream.
  return pipeline(body, encoding === "br" ? createBrotliDecompress() : createUnzip(), () => {});
}
