// SQL's grammar knows few dialects. A definition that it cannot parse is found by its first line.
import { lineEndsIn } from "../../basics/lines.js";
import type { Definition } from "./sections.js";

const CREATE =
  /^create +(?:or +(?:replace|alter) +)?(?:\w+ +){0,2}?(table|view|function|proc(?:edure)?|trigger|macro) +(?:if +not +exists +)?([^\s(;]{1,200})/gim;

/** Each goes on to the next one, or to the comments above that. */
export function definitionsMissed(text: string, found: readonly Definition[]): Definition[] {
  const starts: Pick<Definition, "kind" | "name" | "start" | "firstLine">[] = [];
  let counted = { offset: 0, line: 1 };
  for (const { 1: kind = "", 2: name, index } of text.matchAll(CREATE)) {
    const start = startOfComments(text, index);
    counted = { offset: start, line: counted.line + lineEndsIn(text.slice(counted.offset, start)) };
    starts.push({ kind: kind.toLowerCase().replace(/^proc$/, "procedure"), name, start, firstLine: counted.line });
  }
  const known = new Set(found.map(({ firstLine }) => firstLine));
  return starts.flatMap((one, index) => {
    const own = text.slice(one.start, starts[index + 1]?.start).trimEnd();
    const whole = { ...one, end: one.start + own.length, lastLine: one.firstLine + lineEndsIn(own) };
    return known.has(one.firstLine) ? [] : [whole];
  });
}

function startOfComments(text: string, lineStart: number): number {
  let start = lineStart;
  while (start > 1) {
    const above = text.lastIndexOf("\n", start - 2) + 1;
    if (!text.startsWith("--", above)) break;
    start = above;
  }
  return start;
}
