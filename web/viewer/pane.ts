// Loads one document through the proxy and shows it.

import { button, fill, h } from "../dom.js";
import type { DocumentLink } from "../server/views.js";
import { articleOf } from "./article.js";
import { highlight } from "./highlight.js";

export interface OpenDocument {
  documentId: string;
  isPrivate?: boolean;
  matchesInformation?: { cnums?: number[]; cqsChunks?: (string | { cnum?: number; text?: string })[] };
  /** The number of the chunk to start at, where there are several. */
  startAt?: number;
}

export interface Pane {
  bar: HTMLElement;
  content: HTMLElement;
  get(path: string): Promise<Response>;
  /** Fires when another document is opened, or the viewer is destroyed. */
  signal: AbortSignal;
  assets: string;
}

export const showState = ({ bar, content }: Pick<Pane, "bar" | "content">, text: string, role = "status"): void => {
  fill(bar);
  fill(content, h("p", { class: "state", role }, text));
};

const follow = (pane: Pane, url = ""): Promise<Response> => pane.get(`/proxy-document?url=${encodeURIComponent(url)}`);

export async function showDocument(
  pane: Pane,
  { documentId, isPrivate, matchesInformation, startAt }: OpenDocument,
): Promise<void> {
  const id = encodeURIComponent(documentId);
  const link: DocumentLink = await (
    await pane.get(isPrivate ? `/contents/v1/documents/${id}/annotated` : `/v1/documents/${id}`)
  ).json();
  const { chunks = [] } = link;
  const textOf = (cnum?: number): string | undefined => chunks.find((chunk) => chunk.cnum === cnum)?.text;
  const { cnums = [], cqsChunks = [] } = matchesInformation ?? {};
  const given = cqsChunks.map((chunk) => (typeof chunk === "string" ? chunk : (chunk.text ?? textOf(chunk.cnum))));
  const passages = [...new Set([...cnums.map(textOf), ...given])].filter((text) => text !== undefined);

  const whole = link.url
    ? follow(pane, link.url).then((reply) => reply.json())
    : Promise.reject(new Error(link.notice ?? "The service offers no copy of it."));
  const { article, body } = await whole.then(articleOf, (error: Error) => {
    if (chunks.length + passages.length === 0) throw error;
    const content = { title: link.headline, body: chunks.length > 0 ? chunks : passages };
    return articleOf({ content }, `The whole document cannot be shown. ${error.message} These are its stored chunks.`);
  });
  pane.signal.throwIfAborted();

  const matches = highlight(body, passages);
  const first = textOf(startAt)?.replace(/\P{L}/gu, "").slice(-30) ?? "";
  let current = Math.max(
    0,
    matches.findIndex((marks) =>
      marks
        .map((mark) => mark.textContent)
        .join("")
        .replace(/\P{L}/gu, "")
        .includes(first),
    ),
  );
  const position = h("span", { role: "status" });
  const move = (step: number): void => {
    current = (current + step + matches.length) % matches.length;
    for (const [index, marks] of matches.entries())
      for (const mark of marks) mark.className = index === current ? "current" : "";
    fill(
      position,
      matches.length > 0 ? `Match ${current + 1} of ${matches.length}` : "The passage was not found in this text",
    );
    // Only the viewer scrolls, never the page around it.
    const top =
      (matches[current]?.[0] ?? article).getBoundingClientRect().top - pane.content.getBoundingClientRect().top;
    pane.content.scrollTop += top - pane.content.clientHeight / 3;
  };
  const disabled = matches.length < 2;
  const stepping = passages.length > 0 && [
    button("Previous match", () => move(-1), { disabled }),
    button("Next match", () => move(1), { disabled }),
    position,
  ];
  const offersOriginal = link.has_original ?? isPrivate;
  const showText = (): void => {
    fill(
      pane.bar,
      stepping,
      offersOriginal && button("Original", () => showOriginal(pane, documentId, passages, showText)),
    );
    fill(pane.content, article);
    move(0);
  };
  showText();
}

async function showOriginal(pane: Pane, documentId: string, passages: string[], back: () => void): Promise<void> {
  showState(pane, "Loading the original…");
  const left = new AbortController();
  const toText = button("Text", () => {
    left.abort();
    back();
    pane.content.focus();
  });
  try {
    const { url } = await (await pane.get(`/contents/v1/documents/${encodeURIComponent(documentId)}/original`)).json();
    const bytes = await (await follow(pane, url)).arrayBuffer();
    const gone = AbortSignal.any([pane.signal, left.signal]);
    if (new TextDecoder().decode(bytes.slice(0, 1024)).includes("%PDF")) {
      const pdf = await (await import("./pdf.js")).openPdf(bytes, documentId, passages, pane.assets);
      if (gone.aborted) return pdf.close();
      gone.addEventListener("abort", pdf.close);
      fill(pane.bar, toText, pdf.tools);
      fill(pane.content, pdf.sheet);
      await pdf.start(pane.content.clientWidth);
    } else {
      const href = URL.createObjectURL(new Blob([bytes], { type: "application/octet-stream" }));
      gone.addEventListener("abort", () => URL.revokeObjectURL(href));
      showState(pane, "The original is not a PDF.");
      fill(pane.bar, toText, h("a", { href, download: documentId }, "Download"));
    }
  } catch (error) {
    if (pane.signal.aborted) return;
    showState(pane, `The original cannot be shown. ${(error as Error).message}`, "alert");
    fill(pane.bar, toText);
  }
  toText.focus({ preventScroll: true });
}
