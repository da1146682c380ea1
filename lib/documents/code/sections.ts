// Cuts source code into whole lines at its definitions, each of which becomes a section.
import type { Code, Node, Token } from "../document.js";
import { LONGEST_DEFINITION } from "../limits.js";

export interface Definition {
  /** Such as `function`. An anonymous one has no name. */
  kind: string;
  name: string | undefined;
  /** With the comments and decorators above it. */
  firstLine: number;
  lastLine: number;
  start: number;
  end: number;
}

/** Their members are sections too. Anything else stays in one piece, unless it is too long for a chunk. */
const HOLDERS = ["class", "module"];
const CLOSING_LINE = /^[\s)\]};,]*(end)?$/;
const DEEPEST = 20;

interface Section extends Definition {
  inner: Section[];
}

/** `level` is that of the outermost definitions. */
export function sectionsOf(
  text: string,
  { definitions, tokens }: { definitions: readonly Definition[]; tokens: readonly Token[] },
  { level, ...about }: { level: number } & Pick<Code, "language" | "cell">,
): Node[] {
  const lines = new Lines(text, tokens);
  const nodesOf = (sections: readonly Section[], first: number, last: number, depth: number): Node[] => {
    const nodes: Node[] = [];
    let next = first;
    for (const [index, { kind, name = "", firstLine, lastLine, inner }] of sections.entries()) {
      nodes.push(...lines.code(next, firstLine - 1, about));
      const limit = (sections[index + 1]?.firstLine ?? last + 1) - 1;
      const end = lines.pastClosing(lastLine, limit);
      const children = nodesOf(inner, firstLine, end, depth + 1);
      nodes.push({ type: "heading", level: level + depth, text: name, defines: kind, children });
      next = end + 1;
    }
    return [...nodes, ...lines.code(next, last, about)];
  };
  return nodesOf(nested(definitions), 1, lines.count, 0);
}

/** Of definitions that share a line, only the first counts. */
function nested(definitions: readonly Definition[]): Section[] {
  const outermost: Section[] = [];
  const open: Section[] = [];
  let wholeUntil = 0;
  for (const definition of definitions.toSorted((a, b) => a.start - b.start || b.end - a.end)) {
    const { kind, name, start, end, firstLine } = definition;
    if (start < wholeUntil) continue;
    if (!HOLDERS.includes(kind) && end - start <= LONGEST_DEFINITION) wholeUntil = end;
    while (start >= (open.at(-1)?.end ?? Number.POSITIVE_INFINITY)) open.pop();
    const siblings = open.at(-1)?.inner ?? outermost;
    const takenUntil = siblings.at(-1)?.lastLine ?? open.at(-1)?.firstLine ?? 0;
    if (!name || firstLine <= takenUntil || open.length >= DEEPEST) continue;
    const section = { ...definition, inner: [] };
    siblings.push(section);
    open.push(section);
  }
  return outermost;
}

/** Hands out a text's lines as blocks, from the first to the last. */
class Lines {
  readonly #lines: string[];
  readonly #starts = [0];
  #nextToken = 0;

  constructor(
    text: string,
    private readonly tokens: readonly Token[],
  ) {
    this.#lines = text.split("\n");
    for (const line of this.#lines) this.#starts.push((this.#starts.at(-1) ?? 0) + line.length + 1);
  }

  get count(): number {
    return this.#lines.length;
  }

  /** A class's closing bracket stays with its last member. */
  pastClosing(line: number, limit: number): number {
    let last = line;
    while (last < limit && CLOSING_LINE.test(this.#lines[last] ?? "")) last++;
    return last;
  }

  /** Without blank lines at either end, and nothing if all are blank. */
  code(from: number, to: number, about: Pick<Code, "language" | "cell">): Code[] {
    let [first, last] = [from, to];
    while (first <= last && !this.#lines[first - 1]?.trim()) first++;
    while (first <= last && !this.#lines[last - 1]?.trim()) last--;
    if (first > last) return [];
    const text = this.#lines.slice(first - 1, last).join("\n");
    return [
      { type: "code", text, ...about, line: first, tokens: this.#tokensIn(this.#starts[first - 1] ?? 0, text.length) },
    ];
  }

  #tokensIn(offset: number, length: number): Token[] {
    const own: Token[] = [];
    for (let token = this.tokens[this.#nextToken]; token; token = this.tokens[++this.#nextToken]) {
      const [start, end] = [token[0] - offset, token[1] - offset];
      if (end > 0 && start < length) own.push([Math.max(0, start), Math.min(length, end), token[2]]);
      // The next block has the rest of it.
      if (end > length) break;
    }
    return own;
  }
}
