// Embeds texts on this machine.

import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import type { Env } from "../../basics/env.js";
import { fetchMiniLm } from "./minilm-parts.js";

/** What the model was trained on. The rest of a text is left out. */
const MOST_TOKENS = 256;
const DIMENSIONS = 384;
const MOST_THREADS = 4;

interface Runtime {
  Tensor: new (type: "int64", data: BigInt64Array, shape: number[]) => object;
  InferenceSession: { create(path: string, options: object): Promise<Session> };
}

interface Session {
  run(inputs: Record<string, object>): Promise<{ last_hidden_state: { data: Float32Array } }>;
}

export interface MiniLm {
  tokensOf(text: string): number[];
  /** A vector for each token of each text. Shorter texts are padded to the longest. */
  run(texts: readonly number[][]): Promise<Float32Array>;
}

let loaded: Promise<MiniLm> | undefined;

export function loadMiniLm(log: (line: string) => void, env: Env): Promise<MiniLm> {
  loaded ??= load(log, env).catch((error: unknown) => {
    loaded = undefined;
    throw error;
  });
  return loaded;
}

async function load(log: (line: string) => void, env: Env): Promise<MiniLm> {
  const { model, runtime } = await fetchMiniLm(log, env);
  process.env.ORT_DISABLE_TELEMETRY = "1";
  const require = createRequire(join(runtime, "index.js"));
  const { Tensor, InferenceSession }: Runtime = require("onnxruntime-node");
  const { Tokenizer } = require("@huggingface/tokenizers");
  const tokenizer = new Tokenizer(JSON.parse(readFileSync(join(model, "tokenizer.json"), "utf8")), {});
  const session = await InferenceSession.create(join(model, "model.onnx"), {
    intraOpNumThreads: Math.min(MOST_THREADS, availableParallelism()),
    // Threads that spin while they wait would starve all else on a busy machine.
    extra: { session: { intra_op: { allow_spinning: "0" } } },
  });
  return {
    tokensOf(text) {
      const ids: number[] = tokenizer.encode(text).ids;
      return ids.length > MOST_TOKENS ? [...ids.slice(0, MOST_TOKENS - 1), ...ids.slice(-1)] : ids;
    },
    async run(texts) {
      const longest = Math.max(...texts.map((tokens) => tokens.length));
      const tensor = (numberFor: (token: number) => number): object => {
        const values = new BigInt64Array(texts.length * longest);
        for (const [row, tokens] of texts.entries()) values.set(tokens.map(numberFor).map(BigInt), row * longest);
        return new Tensor("int64", values, [texts.length, longest]);
      };
      const inputs = { input_ids: tensor(Number), attention_mask: tensor(() => 1), token_type_ids: tensor(() => 0) };
      return (await session.run(inputs)).last_hidden_state.data;
    },
  };
}

/** The sum of each text's own tokens, without its padding. */
export async function embedLocally(model: MiniLm, texts: readonly number[][]): Promise<number[][]> {
  const states = await model.run(texts);
  return texts.map((tokens, row) => {
    const start = (row * states.length) / texts.length;
    const sums = new Float64Array(DIMENSIONS);
    for (let index = 0; index < tokens.length * DIMENSIONS; index++)
      (sums[index % DIMENSIONS] as number) += states[start + index] as number;
    return [...sums];
  });
}
