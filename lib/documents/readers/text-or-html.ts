import type { Reader } from "../document.js";
import { readPage } from "./page.js";
import { textIn } from "./text.js";

export const read: Reader = async function* (source) {
  const start = source.bytes().toString("latin1", 0, 4096);
  const declared = /(?:<meta[^>]+charset|<\?xml[^>]+encoding)\s*=\s*["']?([\w-]+)/i.exec(start)?.[1];
  const { text, warning } = textIn(source, declared);
  for (const parsed of readPage(text, !/\.(txt|text|rst|nc|sgml)$/i.test(source.name))) yield { ...parsed, warning };
};
