import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { getDocument, OPS, PDFDateString, type PDFPageProxy, Util } from "pdfjs-dist/legacy/build/pdf.mjs";
import { messageOf } from "../../input/errors.js";
import type { Reader } from "../document.js";
import { MAX_PAGES } from "../limits.js";
import { recognise } from "../pdf/ocr.js";
import { blocksOfPages, type Page } from "../pdf/page-layout.js";
import type { Fragment } from "../pdf/page-lines.js";
import { keepAlive } from "../watchdog.js";

const HOME = dirname(createRequire(import.meta.url).resolve("pdfjs-dist/package.json"));
/** A page with less text than this, and a picture, is a scan: scanners stamp page numbers as text. */
const FEWEST_CHARACTERS = 40;
const PICTURES = [OPS.paintImageXObject, OPS.paintInlineImageXObject, OPS.paintImageMaskXObject];
const SCAN_PIXELS = 2800;

export const read: Reader = async function* (source) {
  const folders = { cMapUrl: "cmaps", standardFontDataUrl: "standard_fonts", wasmUrl: "wasm" };
  const task = getDocument({
    ...Object.fromEntries(Object.entries(folders).map(([option, name]) => [option, `${join(HOME, name)}/`])),
    ...{ data: new Uint8Array(source.bytes()), isEvalSupported: false, verbosity: 0 },
  });
  try {
    const pdf = await task.promise.catch((error: Error) => {
      throw new Error(
        error.name === "PasswordException"
          ? "It is encrypted. Save a copy without a password."
          : `It is not a readable PDF (${error.message}).`,
      );
    });
    if (pdf.numPages > MAX_PAGES) throw new Error(`It has over ${MAX_PAGES} pages. Split it.`);
    const pages: Page[] = [];
    const unread = new Map<string, number[]>();
    for (let number = 1; number <= pdf.numPages; number++) {
      try {
        pages.push({ number, ...(await readPage(await pdf.getPage(number), pdf.canvasFactory as CanvasFactory)) });
      } catch (error) {
        unread.set(messageOf(error), [...(unread.get(messageOf(error)) ?? []), number]);
      }
    }
    for (const [cause, numbers] of unread)
      yield { problem: `Page ${numbers.slice(0, 20).join(", ")}${numbers.length > 20 ? " and more" : ""}: ${cause}` };
    const { Title, ModDate, CreationDate } = (await pdf.getMetadata()).info as Record<string, string | undefined>;
    // The text as it stands was known only from its last change on.
    const time = PDFDateString.toDateObject(ModDate ?? CreationDate ?? "")?.getTime();
    const title = /\.[a-z]{3,4}$|^untitled/i.test(Title ?? "") ? undefined : Title;
    if (unread.size === 0 || pages.some(({ fragments }) => fragments.length > 0))
      yield { title, time, blocks: blocksOfPages(pages) };
  } finally {
    await task.destroy();
  }
};

interface CanvasFactory {
  create(width: number, height: number): { canvas: { toBuffer(type: "image/png"): Buffer } };
}

async function readPage(page: PDFPageProxy, canvases: CanvasFactory): Promise<Omit<Page, "number">> {
  const viewport = page.getViewport({ scale: 1 });
  let fragments = (await page.getTextContent()).items.flatMap((item): Fragment[] => {
    if (!("str" in item) || !item.str.trim()) return [];
    const [a = 0, b = 0, c = 0, d = 0, x = 0, y = 0] = Util.transform(viewport.transform, item.transform);
    return [{ text: item.str, x, y, width: item.width, size: Math.hypot(c, d), sideways: Math.abs(b) > Math.abs(a) }];
  });
  const sparse = fragments.map(({ text }) => text).join("").length < FEWEST_CHARACTERS;
  if (sparse && (await page.getOperatorList()).fnArray.some((operation) => PICTURES.includes(operation))) {
    const scale = SCAN_PIXELS / Math.max(viewport.width, viewport.height);
    const { canvas } = canvases.create(Math.ceil(viewport.width * scale), Math.ceil(viewport.height * scale));
    await page.render({ canvas, viewport: page.getViewport({ scale }) } as Parameters<PDFPageProxy["render"]>[0])
      .promise;
    const recognised = recognise(canvas.toBuffer("image/png"), scale);
    if (recognised.length === 0 && fragments.length === 0)
      throw new Error("It is a picture in which Tesseract found no text.");
    if (recognised.length > 0) fragments = recognised;
  }
  page.cleanup();
  keepAlive();
  return { height: viewport.height, fragments };
}
