// Reads text that may be HTML, an SEC filing or a whole submission, whatever its file is called.
import { type Parsed, tidy } from "../document.js";
import { asFiling, type Page } from "../filings/filing.js";
import { isSubmission, readSubmission } from "../filings/submission.js";
import { htmlPage } from "./html.js";
import { plainBlocks } from "./text.js";

const HTML =
  /^\s*(?:<XBRL>\s*)?(?:<\?xml[^>]*>\s*)?(?:<!--[\s\S]*?-->\s*)*<(?:!doctype html|html|head|body|div|p|center|font)[\s>]/i;
/** EDGAR leaves this around a document that is saved by itself. */
const WRAPPER = /^\s*<DOCUMENT>\s*<TYPE>[\s\S]{0,1000}?<TEXT>/;
/** In the plain text of old filings. */
const MARKS = /<\/?(?:PAGE|TABLE|CAPTION|S|C|FN|F\d+|R|TEXT|DOCUMENT)>(?: +\d+$)?|^[ \t]*[-=_ ]{4,}$/gm;

export function* readPage(text: string, isHtml: boolean): Generator<Parsed> {
  if (isSubmission(text)) yield* readSubmission(text, filedPage);
  else if (WRAPPER.test(text.slice(0, 2000)) || /^<PAGE>/m.test(text.slice(0, 20_000)))
    yield asFiling(filedPage(text.replace(WRAPPER, "")));
  else yield asFiling(isHtml || HTML.test(text.slice(0, 5000)) ? htmlPage(text) : pageOfBlocks(plainBlocks(text)));
}

const pageOfBlocks = (blocks: Parsed["blocks"]): Page => ({ parsed: { blocks }, looks: new Map(), facts: new Map() });

function filedPage(text: string): Page {
  const start = text.slice(0, 5000);
  if (/^\s*<XML>/.test(start)) return pageOfBlocks(xmlFields(text));
  const isHtml = HTML.test(start) || /<\/(p|div|font|td)>/i.test(start);
  return isHtml
    ? htmlPage(text)
    : pageOfBlocks(plainBlocks(text.replace(MARKS, "")).filter((block) => !("text" in block) || block.text));
}

/** Forms of insiders and funds are only data. */
function xmlFields(xml: string): Parsed["blocks"] {
  const fields = [...xml.matchAll(/<(?:\w+:)?(\w+)[^<>]*>\s*(?:<value>)?([^<>]*[^<>\s])\s*</g)];
  const items = fields.map(
    ([, name = "", value = ""]) =>
      `${name.replace(/(?<=[a-z])[A-Z]/g, " $&")}: ${tidy(value.replaceAll("&amp;", "&"))}`,
  );
  return items.length > 0 ? [{ type: "list", ordered: false, items }] : [];
}
