// Turns texts into vectors of length 1, with the local model or an OpenAI-compatible server's.

import type { Env } from "../../basics/env.js";
import { inGroupsOf } from "../../basics/lists.js";
import { sharedInMemory } from "../../basics/shared.js";
import { inTurns } from "../../basics/turns.js";
import { embedOnServer } from "../../models/embeddings.js";
import { modelServer } from "../../models/server.js";
import { accountSchema } from "../../paying/account.js";
import type { Payer } from "../../paying/caller.js";
import { paceSchema } from "../../paying/pace.js";
import { Pacer } from "../../paying/pacer.js";
import { embedLocally, loadMiniLm, type MiniLm } from "./minilm.js";

export const LOCAL_MODEL = "minilm";
const LOCAL_BATCH = 8;
const REQUESTS_PER_MINUTE = 3000;

export interface Embedder {
  embed(texts: readonly string[]): Promise<number[][]>;
  close(): Promise<void>;
}

export interface EmbedderOptions extends Partial<Pick<Payer, "account" | "signal">> {
  env: Env;
  log?(line: string): void;
  /** Dollars a million tokens. */
  price?: number | undefined;
  maxUsd?: number | undefined;
}

export async function openEmbedder(name: string, options: EmbedderOptions): Promise<Embedder> {
  const { env, log = () => {}, price, maxUsd, signal = new AbortController().signal } = options;
  if (name === LOCAL_MODEL) {
    const model = await loadMiniLm(log, env);
    // The runtime holds the thread. Batches that were handed over together would keep a worker's heartbeats back.
    const inTurn = inTurns();
    const embed = (texts: readonly string[]): Promise<number[][]> => inTurn(() => inBatches(model, texts, signal));
    return { embed, close: async () => {} };
  }
  const { http } = modelServer(env);
  const payer: Payer = {
    pacer: new Pacer(sharedInMemory(paceSchema.parse({}))),
    account: options.account ?? sharedInMemory(accountSchema.parse({})),
    limits: { requestsPerMinute: REQUESTS_PER_MINUTE, maxWorkers: 1, batch: false, maxUsd },
    signal,
    isStopped: () => false,
  };
  return {
    embed: async (texts) => (await embedOnServer(http, payer, { name, price }, texts)).map(unit),
    close: () => http.close(),
  };
}

/** Texts of like length go together, since padding takes as long as text. */
async function inBatches(model: MiniLm, texts: readonly string[], signal: AbortSignal): Promise<number[][]> {
  const placed = texts.map((text, place) => ({ tokens: model.tokensOf(text), place }));
  placed.sort((a, b) => a.tokens.length - b.tokens.length);
  const vectors: number[][] = [];
  for (const batch of inGroupsOf(placed, LOCAL_BATCH)) {
    signal.throwIfAborted();
    const sums = await embedLocally(
      model,
      batch.map(({ tokens }) => tokens),
    );
    for (const [index, { place }] of batch.entries()) vectors[place] = unit(sums[index] ?? []);
  }
  return vectors;
}

function unit(vector: readonly number[]): number[] {
  const length = Math.sqrt(vector.reduce((total, value) => total + value * value, 0)) || 1;
  return vector.map((value) => Math.round((value / length) * 1e7) / 1e7);
}
