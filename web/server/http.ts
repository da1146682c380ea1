import { createReadStream, statSync } from "node:fs";
import type { IncomingMessage, ServerResponse } from "node:http";
import { pipeline } from "node:stream/promises";

const MAX_BODY_BYTES = 2 ** 20;

/** An answer other than 200, worded for whoever asked. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export interface Exchange {
  request: IncomingMessage;
  response: ServerResponse;
  url: URL;
}

export function sendJson(response: ServerResponse, value: unknown, status = 200): void {
  response.writeHead(status, { "content-type": "application/json; charset=utf-8" }).end(JSON.stringify(value));
}

export function sendFile(response: ServerResponse, path: string, headers: Record<string, string>): Promise<void> {
  response.writeHead(200, { ...headers, "content-length": statSync(path).size });
  // A browser that leaves halfway is no failure.
  return pipeline(createReadStream(path), response).catch(() => {});
}

const tooLarge = (maxBytes: number): HttpError => new HttpError(413, `The request is over ${maxBytes / 2 ** 20} MB.`);

export function checkLength({ headers }: IncomingMessage, maxBytes: number): void {
  if (Number(headers["content-length"]) > maxBytes) throw tooLarge(maxBytes);
}

/** `onBytes` may refuse the rest by throwing. */
export async function bodyOf(
  request: IncomingMessage,
  maxBytes: number,
  onBytes?: (count: number) => void,
): Promise<Buffer> {
  const parts: Buffer[] = [];
  let size = 0;
  try {
    // The connection must stay open, for a refusal to arrive.
    for await (const part of request.iterator({ destroyOnReturn: false })) {
      size += part.length;
      if (size > maxBytes) throw tooLarge(maxBytes);
      onBytes?.(part.length);
      parts.push(part);
    }
  } catch (error) {
    request.resume();
    throw error instanceof HttpError ? error : new HttpError(400, "The request broke off.");
  }
  return Buffer.concat(parts);
}

export function jsonIn(bytes: Buffer, called = "The request's body"): unknown {
  try {
    return JSON.parse(new TextDecoder().decode(bytes));
  } catch {
    throw new HttpError(400, `${called} is not JSON.`);
  }
}

export const jsonBody = async (request: IncomingMessage): Promise<unknown> =>
  jsonIn(await bodyOf(request, MAX_BODY_BYTES));
