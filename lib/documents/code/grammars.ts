// Each language's grammar comes from its package at first use.
import { join } from "node:path";
import type { Env } from "../../basics/env.js";
import { fetchOnce } from "../../system/first-use.js";
import { unpackFromNpm } from "../../system/npm.js";

/** Each package's version, and the SHA-256 of its archive. */
const PINS = {
  "tree-sitter-python": ["0.25.0", "63b76b3fa8181fd79eaad4abcdb21e2babcb504dbfc7710a89934fa456d26096"],
  "tree-sitter-javascript": ["0.25.0", "6214ce23d03aba525ba8edd6ca7caf365c969f2c2dbfc353e376ca54507ffb92"],
  "tree-sitter-typescript": ["0.23.2", "0fdf63c35930a75885145d75ee63cb879da2d49db9bfe454bd8e60b08ba778a1"],
  "@davisvaughan/tree-sitter-r": ["1.3.0", "b95845f14f0e44eb3910efa8f450e5be13ce6dbe26f10d9e476cc9be1b45358f"],
  "tree-sitter-julia": ["0.23.1", "b0d621076a49afceef10465c1a4acffd775cfc4668e2718ab1ed73532e287f10"],
  "tree-sitter-go": ["0.25.0", "f7265544d6b297797dc3675c02b76fb182c177ce29fda10ac1f36e9ab33fd90e"],
  "tree-sitter-rust": ["0.24.0", "4248da0b9ea40fec13ef010822e7b92a9d1ebdf74f6f2733539b1dbbb086c5bb"],
  "tree-sitter-java": ["0.23.5", "6b6c1b62605f9d8bb80efd2ebe5951a87b182faafa3eeb67c460a667818551b6"],
  "tree-sitter-c": ["0.24.1", "8e9ecd7687665d2fa1b3c07fbd1f4380b7d285850d6954629e2156e1b757451e"],
  "tree-sitter-cpp": ["0.23.4", "615d152f70e7a6bed8f15a93c3c0c264c40dc71c1b6a1445646fff9439e776bc"],
  "tree-sitter-c-sharp": ["0.24.0", "8077a5ccc21f071ee92444dce678bd9a1f2908e5d4c4bd3d63f395c5316f81fe"],
  "tree-sitter-scala": ["0.24.0", "af83daf86c49a880bc931f1c6e1ae5b099fb48ee51d6d41f18edb5837e1ef61d"],
  "tree-sitter-ruby": ["0.23.1", "1f0f0c100e31ddf650962ebb1f1fb8420bdbabccd49582f6e731ea7478db639d"],
  "tree-sitter-bash": ["0.25.1", "d4b2819508ea97cb8953fff7e304a610d443007bd395c8f03a15de9a8ae4a6f9"],
  "tree-sitter-wasm": ["2.0.2", "79f48195e86305c490e59aee0e17f91433c0b840185f882a58ec33a97346e87e"],
} as const;

interface Grammar {
  package: keyof typeof PINS;
  wasm: string;
  highlights: string;
  /** The language whose highlights it adds to. */
  base?: string;
}

/** As the grammars' own packages are laid out. */
const own = (name: Grammar["package"], file: string, base?: string): Grammar => ({
  package: name,
  wasm: `tree-sitter-${file}.wasm`,
  highlights: "queries/highlights.scm",
  ...(base && { base }),
});

/** For the grammars whose own packages hold no WebAssembly. It is a third party's build of them. */
const rebuilt = (file: string): Grammar => ({
  package: "tree-sitter-wasm",
  wasm: `out/${file}/tree-sitter-${file}.wasm`,
  highlights: `out/${file}/highlights.scm`,
});

const GRAMMARS: Record<string, Grammar> = {
  python: own("tree-sitter-python", "python"),
  javascript: own("tree-sitter-javascript", "javascript"),
  typescript: own("tree-sitter-typescript", "typescript", "javascript"),
  tsx: own("tree-sitter-typescript", "tsx", "javascript"),
  sql: rebuilt("sql"),
  r: own("@davisvaughan/tree-sitter-r", "r"),
  julia: own("tree-sitter-julia", "julia"),
  matlab: rebuilt("matlab"),
  go: own("tree-sitter-go", "go"),
  rust: own("tree-sitter-rust", "rust"),
  java: own("tree-sitter-java", "java"),
  c: own("tree-sitter-c", "c"),
  cpp: own("tree-sitter-cpp", "cpp", "c"),
  csharp: own("tree-sitter-c-sharp", "c_sharp"),
  scala: own("tree-sitter-scala", "scala"),
  ruby: own("tree-sitter-ruby", "ruby"),
  bash: own("tree-sitter-bash", "bash"),
};

/** Paths in the cache. */
export interface GrammarFiles {
  wasm: string;
  highlights: string[];
}

export async function fetchGrammar(language: string, log: (line: string) => void, env: Env): Promise<GrammarFiles> {
  const grammar = GRAMMARS[language];
  if (!grammar) throw new Error(`There is no grammar for ${language}.`);
  const { package: name, wasm, highlights, base } = grammar;
  const [version, hash] = PINS[name];
  const fromNpm = async (work: string): Promise<string> => {
    await unpackFromNpm({ name, version, hash, members: [wasm, highlights] }, join(work, "files"), work, env);
    return join(work, "files");
  };
  const part = {
    path: join("grammars", `${language}-${version}`, "files"),
    called: `the grammar for ${language}`,
    sources: [fromNpm],
    advice: "Run `smart-batching setup grammars` where there is a network, and copy its cache here.",
  };
  const folder = await fetchOnce(part, log, env);
  const inherited = base ? (await fetchGrammar(base, log, env)).highlights : [];
  return { wasm: join(folder, wasm), highlights: [...inherited, join(folder, highlights)] };
}
