import { fetchMiniLm } from "../../../lib/corpus/meaning/minilm-parts.js";
import { fetchGrammar } from "../../../lib/documents/code/grammars.js";
import { LANGUAGES } from "../../../lib/documents/code/languages.js";
import { findTemporalBinary } from "../../../worker/embedded/binary.js";
import { type Handler, log } from "../invocation.js";

const PARTS: Record<string, () => Promise<string[]>> = {
  temporal: async () => [await findTemporalBinary(log)],
  embeddings: async () => Object.values(await fetchMiniLm(log, process.env)),
  async grammars() {
    const paths: string[] = [];
    for (const { name } of LANGUAGES) paths.push((await fetchGrammar(name, log, process.env)).wasm);
    return paths;
  },
};

export const setup: Handler = async ({ args, print }) => {
  const parts: { name: string; paths: string[] }[] = [];
  for (const [name, fetchIt] of Object.entries(PARTS))
    if (args.length === 0 || args.includes(name)) parts.push({ name, paths: await fetchIt() });
  print({ parts }, () => parts.map(({ name, paths }) => `${name}: ${paths.join(", ")}`));
};
