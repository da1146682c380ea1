// One request for embeddings, paid for like a search: within the budget, and in its turn.

import { z } from "zod";
import { type Cost, confirmModel, writeOff } from "../paying/account.js";
import type { Payer } from "../paying/caller.js";
import { ApiError } from "../paying/errors.js";
import type { Connection } from "../paying/http.js";
import { pay } from "../paying/pay.js";
import { briefly, keepTrying } from "../paying/retry.js";

const TRIES = 6;

const replySchema = z.object({
  data: z.array(z.object({ index: z.int().optional(), embedding: z.array(z.number()).min(1) })),
  usage: z
    .object({ prompt_tokens: z.number().min(0) })
    .nullish()
    .catch(null),
});

interface EmbeddingModel {
  name: string;
  /** Dollars a million tokens. */
  price?: number | undefined;
}

/** In the order of the texts. */
export function embedOnServer(
  http: Connection,
  payer: Payer,
  model: EmbeddingModel,
  texts: readonly string[],
): Promise<number[][]> {
  return keepTrying(() => request(http, payer, model, texts), { patience: briefly(TRIES), signal: payer.signal });
}

async function request(
  http: Connection,
  payer: Payer,
  { name, price = 0 }: EmbeddingModel,
  input: readonly string[],
): Promise<number[][]> {
  const dollarsFor = (tokens: number): number => (tokens * price) / 1e6;
  // No token is shorter than a byte.
  const most: Cost = { units: 0, tokens: 0, usd: dollarsFor(Buffer.byteLength(JSON.stringify(input))) };
  const { data } = await pay<z.infer<typeof replySchema>>(payer, {
    endpoint: "model",
    most: () => most,
    send: async () => {
      const reply = replySchema.safeParse(
        await http.json("POST", "/embeddings", { model: name, input, encoding_format: "float" }),
      );
      if (reply.data?.data.length === input.length) return reply.data;
      throw new ApiError("broken", "The model server's reply did not hold a vector for each text", {
        maybeBilled: true,
      });
    },
    book(account, { usage }) {
      if (!usage) writeOff(account, most);
      const tokens = usage?.prompt_tokens ?? 0;
      confirmModel(account, tokens, 0, dollarsFor(tokens));
      return { usd: dollarsFor(tokens), chunks: 0 };
    },
  });
  return data.sort((a, b) => (a.index ?? 0) - (b.index ?? 0)).map(({ embedding }) => embedding);
}
