import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import {
  getDocument,
  OPS,
  PDFDateString,
  type PDFDocumentProxy,
  type PDFPageProxy,
} from "pdfjs-dist/legacy/build/pdf.mjs";
import { messageOf } from "../../basics/errors.js";
import { keepAlive } from "../../system/watchdog.js";
import type { Reader, Source } from "../document.js";
import { MAX_PAGES } from "../limits.js";
import { checkTesseract, recognise, warningOn } from "../pdf/ocr.js";
import type { Page } from "../pdf/page.js";
import { blocksOfPages } from "../pdf/page-layout.js";
import { marksOf } from "../pdf/page-marks.js";

const HOME = dirname(createRequire(import.meta.url).resolve("pdfjs-dist/package.json"));
/** A page with less text than this, and a picture, is a scan: scanners stamp page numbers as text. */
const FEWEST_CHARACTERS = 40;
const PICTURES = [OPS.paintImageXObject, OPS.paintInlineImageXObject, OPS.paintImageMaskXObject];
const SCAN_PIXELS = 2800;

export const read: Reader = async function* (source) {
  // Pictures take long to decode, so the file is opened with them only once a page looks like a scan.
  const pdf = await open(source, { maxImageSize: 1 });
  let withPictures: PDFDocumentProxy | undefined;
  try {
    if (pdf.numPages > MAX_PAGES) throw new Error(`It has over ${MAX_PAGES} pages. Split it.`);
    const pages: Page[] = [];
    const unread = new Map<string, number[]>();
    for (let number = 1; number <= pdf.numPages; number++) {
      try {
        const proxy = await pdf.getPage(number);
        const page = { number, ...(await marksOf(proxy).finally(() => proxy.cleanup())) };
        const isSparse = page.fragments.map(({ text }) => text).join("").length < FEWEST_CHARACTERS;
        if (isSparse) withPictures ??= await open(source);
        pages.push(isSparse && withPictures ? await scanned(withPictures, page, source.ocrLanguage) : page);
      } catch (error) {
        unread.set(messageOf(error), [...(unread.get(messageOf(error)) ?? []), number]);
      }
      keepAlive();
    }
    for (const [cause, numbers] of unread)
      yield { problem: `Page ${numbers.slice(0, 20).join(", ")}${numbers.length > 20 ? " and more" : ""}: ${cause}` };
    const { Title, ModDate, CreationDate } = (await pdf.getMetadata()).info as Record<string, string | undefined>;
    // The text as it stands was known only from its last change on.
    const time = PDFDateString.toDateObject(ModDate ?? CreationDate ?? "")?.getTime();
    const title = /\.[a-z]{3,4}$|^untitled/i.test(Title ?? "") ? undefined : Title;
    if (unread.size === 0 || pages.some(({ fragments }) => fragments.length > 0))
      yield { title, time, blocks: blocksOfPages(pages), warning: warningOn(pages) };
  } finally {
    await Promise.all([pdf.destroy(), withPictures?.destroy()]);
  }
};

async function open(source: Source, options = {}): Promise<PDFDocumentProxy> {
  const folders = { cMapUrl: "cmaps", standardFontDataUrl: "standard_fonts", wasmUrl: "wasm" };
  const password = process.env.SMART_BATCHING_PDF_PASSWORD;
  const task = getDocument({
    ...Object.fromEntries(Object.entries(folders).map(([option, name]) => [option, `${join(HOME, name)}/`])),
    data: new Uint8Array(source.bytes()),
    isEvalSupported: false,
    verbosity: 0,
    password,
    ...options,
  });
  return task.promise.catch(async (error: Error) => {
    await task.destroy();
    if (error.name !== "PasswordException") throw new Error(`It is not a readable PDF (${error.message}).`);
    throw new Error(
      password
        ? "It is encrypted, and SMART_BATCHING_PDF_PASSWORD is not its password."
        : "It is encrypted. Put its password in SMART_BATCHING_PDF_PASSWORD, or save a copy without one.",
    );
  });
}

interface CanvasFactory {
  create(width: number, height: number): { canvas: { toBuffer(type: "image/png"): Buffer } };
}

/** The page as it was, if it has no picture or no more text in it. */
async function scanned(pdf: PDFDocumentProxy, page: Page, language: string | undefined): Promise<Page> {
  const proxy = await pdf.getPage(page.number);
  try {
    if (!(await proxy.getOperatorList()).fnArray.some((operation) => PICTURES.includes(operation))) return page;
    checkTesseract(language);
    const scale = SCAN_PIXELS / Math.max(page.width, page.height);
    const viewport = proxy.getViewport({ scale });
    const { canvas } = (pdf.canvasFactory as CanvasFactory).create(
      Math.ceil(viewport.width),
      Math.ceil(viewport.height),
    );
    await proxy.render({ canvas, viewport } as Parameters<PDFPageProxy["render"]>[0]).promise;
    const [found] = recognise(canvas.toBuffer("image/png"), scale, language);
    if (found?.fragments.length) return { ...page, ...found };
    if (page.fragments.length === 0) throw new Error("It is a picture in which Tesseract found no text.");
    return page;
  } finally {
    proxy.cleanup();
  }
}
