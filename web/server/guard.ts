// Who may ask: loopback by its own name, anyone else with the token, and other sites only from the allow list.
import { createHash, timingSafeEqual } from "node:crypto";
import { InputError } from "../../lib/basics/errors.js";
import { isLoopback } from "../../lib/paying/proxy.js";
import { type Exchange, HttpError } from "./http.js";

const COOKIE = "smart_batching_token";
const SHORTEST_TOKEN = 8;

export interface Access {
  host: string;
  token?: string | undefined;
  allowedOrigins?: readonly string[] | undefined;
}

const digest = (text: string): Buffer => createHash("sha256").update(text).digest();

/** Returns a check that throws for a request that is not allowed, and is false for one that it has answered itself. */
export function guardFor({
  host,
  token,
  allowedOrigins = [],
}: Access): (exchange: Exchange, isPublic: boolean) => boolean {
  if (!isLoopback(host) && !token) {
    throw new InputError(
      `Others can reach ${host}, so it needs a token. Set SMART_BATCHING_TOKEN to a long random text.`,
    );
  }
  if (token && !new RegExp(`^[\\x21-\\x7e]{${SHORTEST_TOKEN},}$`).test(token)) {
    throw new InputError(
      `The token needs ${SHORTEST_TOKEN} or more ASCII characters, without spaces. Choose a long random one.`,
    );
  }
  const origins = allowedOrigins.map((origin) => {
    if (/^https?:\/\/[^*]+$/.test(origin) && URL.canParse(origin)) return new URL(origin).origin;
    throw new InputError(`--allow-origin takes one site, such as https://intranet.example.com (it is ${origin}).`);
  });
  const isToken = (given: unknown): boolean =>
    typeof given === "string" && timingSafeEqual(digest(given), digest(token ?? ""));

  return ({ request: { headers, method }, response, url }, isPublic) => {
    // Another name for this address is a site that has rebound its name to read from here.
    if (isLoopback(host) && !isLoopback((headers.host ?? "").replace(/:\d+$/, "")))
      throw new HttpError(403, "Use 127.0.0.1 or localhost as the host.");
    const { origin } = headers;
    response.setHeader("vary", "origin");
    if (origin && origins.includes(origin)) {
      response.setHeader("access-control-allow-origin", origin);
      response.setHeader("access-control-allow-headers", headers["access-control-request-headers"] ?? "");
      if (method === "OPTIONS") return !response.writeHead(204).end();
    } else if (
      !isPublic &&
      (origin ? origin.replace(/^https?:\/\//, "") !== headers.host : /-site$/.test(String(headers["sec-fetch-site"])))
    ) {
      throw new HttpError(403, "This site is not allowed. Name it with --allow-origin.");
    }
    if (!token) return true;
    if (url.pathname === "/" && isToken(url.searchParams.get("token"))) {
      // The token moves to a cookie, and out of the address bar.
      const cookie = `${COOKIE}=${encodeURIComponent(token)}; HttpOnly; SameSite=Strict; Path=/`;
      return !response.writeHead(303, { location: "/", "set-cookie": cookie }).end();
    }
    const cookie = new RegExp(`(?:^|; )${COOKIE}=([^;]*)`).exec(headers.cookie ?? "")?.[1];
    const hasCookie = cookie !== undefined && timingSafeEqual(digest(cookie), digest(encodeURIComponent(token)));
    if (isPublic || hasCookie || [headers["x-api-key"], headers.authorization?.replace(/^Bearer /i, "")].some(isToken))
      return true;
    throw new HttpError(
      401,
      "The token is missing or wrong. Open /?token=..., or send it as X-API-KEY or a bearer token.",
    );
  };
}
