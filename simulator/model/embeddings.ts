// A stand-in for an OpenAI-compatible server's embeddings. A vector is a text's hashed words, so it knows no synonyms.
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { json } from "node:stream/consumers";
import { mixText } from "../random.js";

export interface EmbeddingSimulator {
  env: Record<string, string>;
  /** `statusFor` answers a request, by its number, with an error. */
  settings: { dimensions: number; statusFor?: ((request: number) => number | undefined) | undefined };
  /** Each text that was answered, and the tokens that were billed. */
  ledger: { texts: string[]; tokens: number };
  close(): Promise<void>;
}

const wordsIn = (text: string): string[] => text.toLowerCase().match(/\p{L}+/gu) ?? [];

function vectorOf(text: string, dimensions: number): number[] {
  const vector = Array<number>(dimensions).fill(0);
  for (const place of wordsIn(text).map((word) => mixText(word) % dimensions)) vector[place] = (vector[place] ?? 0) + 1;
  return vector;
}

export async function startEmbeddings(dimensions = 384): Promise<EmbeddingSimulator> {
  const settings: EmbeddingSimulator["settings"] = { dimensions };
  const ledger: EmbeddingSimulator["ledger"] = { texts: [], tokens: 0 };
  let requests = 0;
  const server = createServer(async (request, response) => {
    const status = request.url === "/v1/embeddings" ? settings.statusFor?.(++requests) : 404;
    response.writeHead(status ?? 200, { "content-type": "application/json" });
    if (status) return void response.end(JSON.stringify({ error: { message: "The stand-in refuses." } }));
    const { input } = (await json(request)) as { input: string[] };
    const tokens = input.flatMap(wordsIn).length;
    ledger.texts.push(...input);
    ledger.tokens += tokens;
    // Only `index` says whose a vector is.
    const data = input.map((text, index) => ({ index, embedding: vectorOf(text, settings.dimensions) })).reverse();
    response.end(JSON.stringify({ data, usage: { prompt_tokens: tokens, total_tokens: tokens } }));
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const address = `http://127.0.0.1:${(server.address() as AddressInfo).port}/v1`;
  const close = async (): Promise<void> => void server.close().closeAllConnections();
  return { env: { OPENAI_BASE_URL: address, OPENAI_API_KEY: "simulator-model-key" }, settings, ledger, close };
}
