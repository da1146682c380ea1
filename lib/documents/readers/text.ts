import { decodeText, warningOnGuess } from "../../input/text.js";
import { type Block, type Source, tidy } from "../document.js";

const BULLET = /^\s*(?:[-*•▪◦●]|(\d{1,3})[.)])\s+/;

/** Text in a guessed code page is refused where the guess is plainly wrong: most of its letters would be accented. */
export function textIn(source: Source, declared?: string): { text: string; warning?: string } {
  const { text, guessed } = decodeText(source.bytes(), "It", declared);
  const count = (pattern: RegExp): number => text.slice(0, 50_000).match(pattern)?.length ?? 0;
  if (guessed && count(/\P{ASCII}{3}/gu) * 30 > count(/\S/g))
    throw new Error("Its encoding is neither Unicode nor Western. Save it as UTF-8.");
  return guessed ? { text, warning: warningOnGuess(text) } : { text };
}

export function plainBlocks(text: string): Block[] {
  return text.split(/\n[^\S\n]*\n\s*|\f/).map((paragraph): Block => {
    const lines = paragraph.trim().split("\n");
    const isList =
      lines.length > 1 && BULLET.test(lines[0] ?? "") && lines.filter((line) => BULLET.test(line)).length > 1;
    if (!isList) return { type: "paragraph", text: tidy(paragraph) };
    const items = lines
      .map((line) => line.replace(BULLET, "\0"))
      .join(" ")
      .split("\0")
      .slice(1)
      .map(tidy);
    return { type: "list", ordered: /^\d/.test(lines[0] ?? ""), items };
  });
}
