// What JSON and YAML files need before they are parsed.

export const MAX_DEPTH = 32;

/** Counted before parsing, since a parser recurses. */
export function nestingOf(text: string): number {
  let depth = 0;
  let deepest = 0;
  let isInString = false;
  // One pattern for a whole string overflows the stack on a long one.
  for (const [token] of text.matchAll(/\\.|["\n[\]{}]/g)) {
    if (token === '"' || token === "\n") isInString = token === '"' && !isInString;
    else if (isInString) continue;
    else if (token === "[" || token === "{") deepest = Math.max(deepest, ++depth);
    else if (token.length === 1) depth--;
  }
  return deepest;
}

/** Blanks a Markdown fence around pasted text, and comment lines above it. Line numbers stay as they are. */
export function unwrapped(text: string): string {
  return text.replace(/^```\w*$/gm, "").replace(/^(?:[^\S\n]*(?:\/\/.*)?\n)+/, (lines) => lines.replace(/[^\n]/g, ""));
}
