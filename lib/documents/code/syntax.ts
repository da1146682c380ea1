// What tree-sitter finds in a piece of source code. Lines count from 1, and offsets are in UTF-16 units.
import { readFileSync } from "node:fs";
import { Language as Grammar, Parser, Query, type Node as SyntaxNode } from "web-tree-sitter";
import { type CodeFacts, type Token, tidy } from "../document.js";
import type { GrammarFiles } from "./grammars.js";
import type { Language } from "./languages.js";
import type { Definition } from "./sections.js";
import { definitionsMissed } from "./sql.js";

export interface Syntax extends Pick<CodeFacts, "imports" | "errors"> {
  definitions: Definition[];
  tokens: Token[];
}

const MOST_ERRORS = 100;
const LONGEST_NAME = 200;
/** What a definition is written inside, such as `export …`. */
const WRAPPER =
  /^(export_statement|decorated_definition|template_declaration|(lexical|variable|type|ambient)_declaration|(expression_)?statement)$/;
const PREAMBLE = /comment|marginalia|^(attribute_item|decorator)$/;
const KINDS = ["", "keyword", "string", "comment", "number", "function", "type"];
/** The other names that grammars have for them. `embedded` is code within a string. */
const SYNONYMS: Record<string, string> = {
  conditional: "keyword",
  repeat: "keyword",
  include: "keyword",
  exception: "keyword",
  boolean: "number",
  float: "number",
  character: "string",
  method: "function",
  constructor: "type",
  embedded: "",
};

const loaded = new Map<string, { parser: Parser; outline: Query; highlights: Query }>();

export async function syntaxOf(text: string, language: Language, files: GrammarFiles): Promise<Syntax> {
  const { parser, outline, highlights } = loaded.get(language.name) ?? (await load(language, files));
  const tree = parser.parse(text);
  if (!tree) throw new Error(`It could not be parsed as ${language.name}.`);
  try {
    const syntax: Syntax = { definitions: [], imports: [], errors: [], tokens: tokensIn(tree.rootNode, highlights) };
    for (const { captures } of outline.matches(tree.rootNode)) {
      const name = captures.find((capture) => capture.name === "name")?.node;
      for (const { name: kind, node } of captures) {
        if (kind === "import") syntax.imports.push({ source: sourceOf(node), line: node.startPosition.row + 1 });
        else if (kind !== "name" && !kind.startsWith("_"))
          syntax.definitions.push(definitionOf(kind, node, name, text));
      }
    }
    if (language.name === "sql")
      syntax.definitions = [...syntax.definitions, ...definitionsMissed(text, syntax.definitions)];
    findErrors(tree.rootNode, syntax.errors);
    return syntax;
  } finally {
    tree.delete();
  }
}

async function load(language: Language, files: GrammarFiles) {
  if (loaded.size === 0) await Parser.init();
  const grammar = await Grammar.load(files.wasm);
  const tools = {
    parser: new Parser().setLanguage(grammar),
    outline: new Query(grammar, language.query),
    highlights: new Query(grammar, files.highlights.map((path) => readFileSync(path, "utf8")).join("\n")),
  };
  loaded.set(language.name, tools);
  return tools;
}

const sourceOf = ({ text }: SyntaxNode): string =>
  tidy(text.replace(/^import |^["'<`]|["'>`]$/g, "")).slice(0, LONGEST_NAME);

function definitionOf(kind: string, node: SyntaxNode, name: SyntaxNode | undefined, text: string): Definition {
  let whole = node;
  while (name && whole.parent && WRAPPER.test(whole.parent.type) && !isInGroup(whole)) whole = whole.parent;
  let first = whole;
  for (let above = before(first); name && above && leadsInto(above, first, text); above = before(first)) first = above;
  return {
    kind,
    // In C and Julia, the name comes with the parameters.
    name: name && tidy(name.text.replace(/^[\s*&]+|(?<=\w)[({][\s\S]*| <: .*/g, "")).slice(0, LONGEST_NAME),
    firstLine: first.startPosition.row + 1,
    lastLine: lastLineOf(whole),
    start: first.startIndex,
    end: whole.endIndex,
  };
}

/** As in `const a = …, b = …`. */
const isInGroup = (node: SyntaxNode): boolean =>
  node.previousNamedSibling?.type === node.type || node.nextNamedSibling?.type === node.type;

/** A comment above a body's first member belongs to what has the body. */
const before = (node: SyntaxNode): SyntaxNode | null | undefined =>
  node.previousNamedSibling ?? node.parent?.previousNamedSibling;

/** Some nodes end with their line's end. */
const lastLineOf = ({ endPosition: { row, column } }: SyntaxNode): number => (column === 0 ? row : row + 1);

function leadsInto(above: SyntaxNode, below: SyntaxNode, text: string): boolean {
  if (!PREAMBLE.test(above.type) || lastLineOf(above) !== below.startPosition.row) return false;
  return text.slice(above.startIndex - above.startPosition.column, above.startIndex).trim() === "";
}

function findErrors(root: SyntaxNode, errors: Syntax["errors"]): void {
  const left = [root];
  for (let node = left.pop(); node && errors.length < MOST_ERRORS; node = left.pop()) {
    const place = { line: node.startPosition.row + 1, column: node.startPosition.column + 1 };
    if (node.isMissing) errors.push({ ...place, message: `${node.type} is missing` });
    else if (node.isError) errors.push({ ...place, message: `Unexpected ${tidy(node.text.slice(0, 40))}` });
    else for (const child of node.children.toReversed()) if (child.hasError) left.push(child);
  }
}

/** Captures come in order, the outer before the inner, so a later one paints over an earlier. */
function tokensIn(root: SyntaxNode, query: Query): Token[] {
  const painted = new Uint8Array(root.endIndex + 1);
  for (const { name, node, patternIndex } of query.captures(root)) {
    const [family = ""] = name.split(".");
    const kind = KINDS.indexOf(Object.hasOwn(SYNONYMS, family) ? (SYNONYMS[family] ?? "") : family);
    // A condition that only one editor knows cannot be checked.
    if (kind >= 0 && query.predicatesForPattern(patternIndex).length === 0)
      painted.fill(kind, node.startIndex, node.endIndex);
  }
  const tokens: Token[] = [];
  let start = 0;
  for (let end = 1; end < painted.length; end++) {
    if (painted[end] === painted[start]) continue;
    const kind = KINDS[painted[start] ?? 0];
    if (kind) tokens.push([start, end, kind]);
    start = end;
  }
  return tokens;
}
