// A PDF, a page at a time. pdf.js runs on the page's own thread, since a worker cannot come from another site.
import { getDocument, type PDFDocumentProxy, type PDFPageProxy, TextLayer } from "pdfjs-dist/legacy/build/pdf.mjs";
import "pdfjs-dist/legacy/build/pdf.worker.mjs";
import { button, fill, h } from "../dom.js";
import { highlight, lettersOf, locate } from "./highlight.js";

const ZOOM = { step: 1.25, least: 0.3, most: 4 };

export interface PdfPane {
  tools: HTMLElement;
  sheet: HTMLElement;
  /** Shows the first of the passages, fitted to the width that it has been given. */
  start(width: number): Promise<void>;
  close(): Promise<void>;
}

export async function openPdf(
  bytes: ArrayBuffer,
  name: string,
  passages: readonly string[],
  assets: string,
): Promise<PdfPane> {
  const href = URL.createObjectURL(new Blob([bytes], { type: "application/pdf" }));
  const folders = {
    cMapUrl: `${assets}cmaps/`,
    standardFontDataUrl: `${assets}standard_fonts/`,
    wasmUrl: `${assets}wasm/`,
  };
  const pdf = await getDocument({ data: bytes, isEvalSupported: false, verbosity: 0, ...folders }).promise;
  const state = { page: 1, scale: 1, words: "", hit: 0, hits: [] as { page: number; index: number }[] };
  const sheet = h("div", { class: "sheet" });
  const [position, zoom, found] = [h("span", { role: "status" }), h("span"), h("span", { role: "status" })];
  const letters = new Map<number, string>();
  let drawing = 0;

  async function draw(): Promise<void> {
    const turn = ++drawing;
    const page = await drawPage(pdf, state.page, state.scale, passages);
    if (turn !== drawing) return;
    fill(sheet, page);
    fill(position, `Page ${state.page} of ${pdf.numPages}`);
    fill(zoom, `${Math.round(state.scale * 100)}%`);
    const matches = highlight(page, state.words ? [state.words] : passages, Boolean(state.words));
    const hit = state.hits[state.hit];
    const current = (hit?.page === state.page && matches[hit.index]) || [];
    for (const mark of current) mark.className = "current";
    current[0]?.scrollIntoView({ block: "nearest" });
  }

  async function search(words: string): Promise<void> {
    if (words === state.words && state.hits.length > 0) state.hit = (state.hit + 1) % state.hits.length;
    else {
      const hits: typeof state.hits = [];
      for (let page = 1; page <= pdf.numPages && (words || passages.length > 0); page++) {
        const text = letters.get(page) ?? lettersIn((await textOf(await pdf.getPage(page), passages)).items);
        letters.set(page, text);
        const places = (words ? [words] : passages).flatMap((passage) => locate(text, passage, Boolean(words)));
        hits.push(...places.map((_, index) => ({ page, index })));
        if (!words && hits.length > 0) break;
      }
      Object.assign(state, { words, hits, hit: 0 });
    }
    state.page = state.hits[state.hit]?.page ?? state.page;
    fill(found, words && (state.hits.length > 0 ? `${state.hit + 1} of ${state.hits.length}` : "Not found"));
    await draw();
  }

  const change = (page: number, factor: number) => (): Promise<void> => {
    state.page = Math.min(pdf.numPages, Math.max(1, state.page + page));
    state.scale = Math.min(ZOOM.most, Math.max(ZOOM.least, state.scale * factor));
    return draw();
  };
  const words = h("input", { type: "search", "aria-label": "Search the PDF", placeholder: "Search" });
  words.addEventListener("keydown", ({ key }) => key === "Enter" && void search(words.value.trim()));
  const tools = h(
    "span",
    { class: "tools" },
    [
      button("‹", change(-1, 1), { "aria-label": "Previous page" }),
      position,
      button("›", change(1, 1), { "aria-label": "Next page" }),
    ],
    [
      button("−", change(0, 1 / ZOOM.step), { "aria-label": "Zoom out" }),
      zoom,
      button("+", change(0, ZOOM.step), { "aria-label": "Zoom in" }),
    ],
    [words, found, h("a", { href, download: `${name}.pdf` }, "Download")],
  );
  return {
    tools,
    sheet,
    async start(width) {
      state.scale = Math.min(
        1.5,
        Math.max(ZOOM.least, (width - 40) / (await pdf.getPage(1)).getViewport({ scale: 1 }).width),
      );
      await search("");
    },
    close() {
      URL.revokeObjectURL(href);
      return pdf.destroy();
    },
  };
}

type Content = Awaited<ReturnType<PDFPageProxy["getTextContent"]>>;

const lettersIn = (items: Content["items"]): string =>
  lettersOf(items.map((item) => ("str" in item ? item.str : "")).join(""));

/** A file may store a page's text in any order, so it is taken from top to bottom where that shows more of the passages. */
async function textOf(page: PDFPageProxy, passages: readonly string[]): Promise<Content> {
  const content = await page.getTextContent();
  const sorted = content.items
    .filter((item) => "str" in item)
    .sort(({ transform: a }, { transform: b }) => (Math.abs(a[5] - b[5]) > 2 ? b[5] - a[5] : a[4] - b[4]));
  const lines = passages.flatMap((passage) => passage.split("\n")).map(lettersOf);
  const [asStored = 0, asSorted = 0] = [content.items, sorted]
    .map(lettersIn)
    .map((letters) => lines.filter((line) => letters.includes(line)).length);
  return asSorted > asStored ? { ...content, items: sorted } : content;
}

async function drawPage(
  pdf: PDFDocumentProxy,
  number: number,
  scale: number,
  passages: readonly string[],
): Promise<HTMLElement> {
  const page = await pdf.getPage(number);
  const [viewport, sharp] = [page.getViewport({ scale }), page.getViewport({ scale: scale * devicePixelRatio })];
  const canvas = h("canvas", {
    width: Math.floor(sharp.width),
    height: Math.floor(sharp.height),
    "aria-hidden": "true",
  });
  const container = h("div", { class: "text-layer" });
  const element = h("div", { class: "page" }, canvas, container);
  Object.assign(element.style, { width: `${viewport.width}px`, height: `${viewport.height}px` });
  element.style.setProperty("--total-scale-factor", String(scale));
  await page.render({ canvas, viewport: sharp }).promise;
  await new TextLayer({ textContentSource: await textOf(page, passages), container, viewport }).render();
  return element;
}
