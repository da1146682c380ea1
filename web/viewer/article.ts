// Draws a document in the service's annotated form.
import { type Child, h } from "../dom.js";
import { asRecord, listIn, textIn } from "../server/annotated.js";
import { codeOf } from "./code.js";

function blockOf(block: unknown): Child {
  const { type, kind, block_type, level, line } = asRecord(block);
  const name = String(type ?? kind ?? block_type).toUpperCase();
  const [items, rows] = [listIn(block, "items", "entries"), listIn(block, "rows")];
  if (name === "CODE") return codeOf(textIn(block), line, listIn(block, "tokens"));
  if (name === "HEADING") return h(Number(level) > 1 ? "h4" : "h3", {}, textIn(block));
  if (name.startsWith("LIST") && items.length > 0)
    return h(
      name === "LIST_ORDERED" ? "ol" : "ul",
      {},
      items.map((item) => h("li", {}, textIn(item))),
    );
  if (name !== "TABLE" || rows.length === 0) return h("p", { class: name === "FOOTER" && "muted" }, textIn(block));
  const cells = (row: unknown, index: number) =>
    listIn(row, "cells").map((cell) => h(index === 0 && textIn(cell) ? "th" : "td", {}, textIn(cell)));
  return h(
    "div",
    { class: "wide", tabindex: 0 },
    h(
      "table",
      {},
      rows.map((row, index) => h("tr", {}, cells(row, index))),
    ),
  );
}

/** `body` is where passages are to be looked for. */
export function articleOf(annotated: unknown, notice?: string): { article: HTMLElement; body: HTMLElement } {
  const [about, content] = [asRecord(asRecord(annotated).document), asRecord(asRecord(annotated).content)];
  const { url, timestamp } = asRecord(about.metadata);
  const isWeb = typeof url === "string" && /^https?:\/\//i.test(url);
  const facts = [textIn(asRecord(about.source).name), textIn(timestamp).slice(0, 10)].filter(Boolean).join(" · ");
  const body = h("div", {}, listIn(content.body).map(blockOf));
  const article = h(
    "article",
    {},
    notice && h("p", { class: "notice" }, notice),
    h("h2", {}, textIn(content.title) || "Untitled"),
    h(
      "p",
      { class: "muted" },
      facts,
      isWeb && [
        facts && " · ",
        h("a", { href: url, target: "_blank", rel: "noopener noreferrer" }, "Open at the source"),
      ],
    ),
    body,
  );
  return { article, body };
}
