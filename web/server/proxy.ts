// The four routes that the vendor's viewer and ours expect of a proxy.
import { adviceFor, decodedBody, discard, Network, type Reply } from "../../lib/paying/network.js";
import { randomId } from "../../lib/storage/files.js";
import type { Documents, Target, Wanted } from "./documents.js";
import { type Exchange, HttpError, sendJson } from "./http.js";

const MAX_BYTES = 200 * 2 ** 20;
const TIMEOUT_MS = 60_000;
const MOST_REDIRECTS = 3;
const MOST_REMEMBERED = 200;

export function createProxy(documents: Documents): (exchange: Exchange) => Promise<void> {
  const handedOut = new Map<string, Target>();

  return async ({ request, response, url }) => {
    if (url.pathname === "/proxy/proxy-document") {
      const target = handedOut.get(url.searchParams.get("url") ?? "");
      if (!target)
        throw new HttpError(
          403,
          "This server follows only URLs that it has handed out lately. Open the document again.",
        );
      const bytes = await contentOf(target);
      // The type is never the sender's to choose, or a document could become a page of this site.
      const start = bytes.toString("latin1", 0, 64);
      const type = start.startsWith("%PDF")
        ? "application/pdf"
        : /^\s*[{[]/.test(start)
          ? "application/json"
          : "application/octet-stream";
      return void response.writeHead(200, { "content-type": type, "content-disposition": "attachment" }).end(bytes);
    }
    const [, open, own, form] =
      /^\/proxy\/(?:v1\/documents\/([^/]+)|contents\/v1\/documents\/([^/]+)\/(annotated|original))$/.exec(
        url.pathname,
      ) ?? [];
    if (!(open ?? own)) throw new HttpError(404, "No such route.");
    const { target, ...link } = await documents.find(
      decodeURIComponent(open ?? own ?? ""),
      (form ?? "public") as Wanted,
    );
    if (!target) return sendJson(response, link);
    const name = typeof target === "string" ? target : `http://${request.headers.host}/proxy/own/${randomId(16)}`;
    handedOut.delete(name);
    handedOut.set(name, target);
    for (const old of [...handedOut.keys()].slice(0, -MOST_REMEMBERED)) handedOut.delete(old);
    sendJson(response, { web_content: false, ...link, url: name });
  };
}

export const contentOf = (target: Target): Promise<Buffer> =>
  typeof target === "string" ? Network.use(TIMEOUT_MS, (network) => download(network, target)) : target();

async function download(network: Network, start: string): Promise<Buffer> {
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  try {
    for (let [url, redirects] = [new URL(start), 0]; ; redirects++) {
      const reply = await network.request(url, { method: "GET", signal });
      if (reply.statusCode < 300) return await bodyOf(reply);
      discard(reply);
      const { location } = reply.headers;
      if (typeof location !== "string")
        throw new HttpError(502, `The document's storage answered ${reply.statusCode}.`);
      url = new URL(location, url);
      if (url.origin !== new URL(start).origin || redirects >= MOST_REDIRECTS) {
        throw new HttpError(502, "The document's storage redirected to another host, or too often.");
      }
    }
  } catch (error) {
    if (error instanceof HttpError) throw error;
    const advice = adviceFor(error);
    if (advice) throw new HttpError(502, `The document's storage could not be reached. ${advice}.`);
    throw new HttpError(504, "The document's storage did not answer.");
  }
}

async function bodyOf(reply: Reply): Promise<Buffer> {
  const parts: Uint8Array[] = [];
  let size = 0;
  for await (const part of decodedBody(reply)) {
    size += part.length;
    if (Math.max(size, Number(reply.headers["content-length"] ?? 0)) > MAX_BYTES)
      throw new HttpError(502, "The document is over 200 MB.");
    parts.push(part);
  }
  return Buffer.concat(parts);
}
