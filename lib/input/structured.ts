// What JSON and YAML files need before they are parsed.

export const MAX_DEPTH = 32;

/** Counted before parsing, since a parser recurses. */
export function nestingOf(text: string): number {
  let [depth, deepest] = [0, 0];
  for (const [token] of text.matchAll(/"(?:[^"\\\n]|\\.)*"|[[\]{}]/g)) {
    if (token === "[" || token === "{") deepest = Math.max(deepest, ++depth);
    else if (token.length === 1) depth--;
  }
  return deepest;
}

/** Blanks a Markdown fence around pasted text, and comment lines above it. Line numbers stay as they are. */
export function unwrapped(text: string): string {
  return text.replace(/^```\w*$/gm, "").replace(/^(?:[^\S\n]*(?:\/\/.*)?\n)+/, (lines) => lines.replace(/[^\n]/g, ""));
}
