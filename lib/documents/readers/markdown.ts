import { marked } from "marked";
import { parseTimestamp } from "../../bigdata/schemas.js";
import type { Block, Reader } from "../document.js";
import { parseHtml } from "./html.js";
import { textIn } from "./text.js";

const FRONT_MATTER = /^---[^\S\n]*\n(\w+:[\s\S]*?)\n---[^\S\n]*(\n|$)/;

export const withoutFrontMatter = (text: string): string => text.replace(FRONT_MATTER, "");

export const markdownBlocks = (text: string): Block[] => parseHtml(marked.parse(text, { async: false })).blocks;

export const read: Reader = async function* (source) {
  const { text, warning } = textIn(source);
  const front = FRONT_MATTER.exec(text);
  const field = (name: string) =>
    new RegExp(`^(?:${name}):[^\\S\\n]*["']?(.*?)["']?[^\\S\\n]*$`, "im").exec(front?.[1] ?? "")?.[1];
  const time = parseTimestamp(field("date|published") ?? "");
  yield { title: field("title"), time, warning, blocks: markdownBlocks(withoutFrontMatter(text)) };
};
