// Embedding against the bare runtime, and a hybrid query against a plain one.

import { inGroupsOf } from "../lib/basics/lists.js";
import { loadMiniLm } from "../lib/corpus/meaning/minilm.js";
import { startEmbeddings } from "../simulator/model/embeddings.js";
import { generate } from "./corpus.js";
import { inScratch, measureCli, median, printTable, whileServing } from "./process.js";

const INGEST = ["ingest", "stories.jsonl", "--in-process", "--json"];
const QUESTIONS = [
  "tariffs on imported parts",
  "supply chain",
  "quarterly revenue rose",
  "lawsuit over a patent",
  "jobs",
];
const ROUNDS = 5;

export async function meaning(seed: number): Promise<void> {
  await inScratch((cwd) => embedding(cwd, seed));
  await inScratch((cwd) => queries(cwd, seed));
}

/** Ours is the whole command, less the same command with nothing left to embed. The runtime is given ready tokens. */
async function embedding(cwd: string, seed: number): Promise<void> {
  const model = await loadMiniLm(console.error, process.env);
  generate(cwd, 1200, seed);
  await measureCli(INGEST, { cwd });
  const chunks: Record<string, string>[] = JSON.parse(
    (await measureCli(["search", "", "--limit", 100_000, "--json"], { cwd })).stdout,
  );
  const texts = chunks.map(({ headline, chunk_text }) => model.tokensOf(`${headline}\n${chunk_text}`));
  texts.sort((a, b) => a.length - b.length);
  const bareRate = async (batch: number): Promise<number> => {
    const startedAt = performance.now();
    for (const group of inGroupsOf(texts, batch)) await model.run(group);
    return texts.length / ((performance.now() - startedAt) / 1000);
  };
  const single = await bareRate(1);
  const first = await measureCli([...INGEST, "--embed"], { cwd });
  const idle = await measureCli([...INGEST, "--embed"], { cwd });
  const batched = await bareRate(16);
  const ours = JSON.parse(first.stdout).embedded / (first.seconds - idle.seconds);
  printTable(
    ["Chunks a second", "Bare runtime, one at a time", "16 at a time", "Against the faster"],
    [[ours, single, batched, ours / Math.max(single, batched)]],
  );
}

/** The vectors are a stand-in's, of the local model's size. */
async function queries(cwd: string, seed: number): Promise<void> {
  const { env, close } = await startEmbeddings(384);
  generate(cwd, 100_000, seed);
  const { embedded } = JSON.parse((await measureCli([...INGEST, "--embed-model", "stand-in"], { cwd, env })).stdout);
  await whileServing({ cwd, env }, async (url) => {
    const times = { words: [] as number[], hybrid: [] as number[] };
    for (const [number, question] of Array<string[]>(ROUNDS).fill(QUESTIONS).flat().entries()) {
      // The number makes each question new, so that its vector is never remembered.
      for (const [mode, own] of Object.entries(times)) own.push(await secondsFor(url, `${question} ${number}`, mode));
    }
    const [words, hybrid] = [median(times.words), median(times.hybrid)];
    printTable(
      ["Vectors", "Words, seconds", "Hybrid", "Ratio", "First hybrid"],
      [[embedded, words, hybrid, hybrid / words, times.hybrid[0]]],
    );
  }).finally(close);
}

async function secondsFor(url: string, text: string, mode: string): Promise<number> {
  const startedAt = performance.now();
  const headers = { "content-type": "application/json", "x-api-key": "any" };
  const reply = await fetch(`${url}/v1/search`, {
    method: "POST",
    headers,
    body: JSON.stringify({ mode, query: { text } }),
  });
  const answer = await reply.text();
  if (!reply.ok) throw new Error(answer);
  return (performance.now() - startedAt) / 1000;
}
