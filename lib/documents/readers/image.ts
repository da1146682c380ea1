import type { Reader } from "../document.js";
import { MAX_PIXELS } from "../limits.js";
import { checkTesseract, recognise, warningOn } from "../pdf/ocr.js";
import { blocksOfPages } from "../pdf/page-layout.js";

/** The layout's measures are for a page of this many points. */
const PAGE_POINTS = 792;

export const read: Reader = async function* (source) {
  const bytes = source.bytes();
  // Tesseract takes anything but a picture for a list of files to open, so nothing else may reach it.
  const [width = 0, height = 0] = sizeOf(bytes);
  if (width * height === 0) throw new Error("It is not a PNG, JPEG or TIFF picture. Save it again.");
  if (width * height > MAX_PIXELS) throw new Error(`It has over ${MAX_PIXELS / 1e6} million pixels. Make it smaller.`);
  checkTesseract(source.ocrLanguage);
  const found = recognise(bytes, Math.max(width, height) / PAGE_POINTS, source.ocrLanguage);
  const pages = found.map((page, index) => ({ ...page, number: index + 1 }));
  if (pages.every(({ fragments }) => fragments.length === 0))
    throw new Error("It is a picture in which Tesseract found no text.");
  yield { blocks: blocksOfPages(pages), warning: warningOn(pages) };
};

function sizeOf(bytes: Buffer): number[] {
  const start = bytes.toString("latin1", 0, 8);
  if (start === "\x89PNG\r\n\x1a\n") return [bytes.readUInt32BE(16), bytes.readUInt32BE(20)];
  if (start.startsWith("\xff\xd8\xff")) return sizeOfJpeg(bytes);
  return start.startsWith("II*\0") || start.startsWith("MM\0*") ? sizeOfTiff(bytes) : [];
}

function sizeOfJpeg(bytes: Buffer): number[] {
  const frames = [0xc0, 0xc1, 0xc2];
  for (let at = 2; at + 9 < bytes.length; at += 2 + bytes.readUInt16BE(at + 2))
    if (frames.includes(bytes[at + 1] ?? 0)) return [bytes.readUInt16BE(at + 7), bytes.readUInt16BE(at + 5)];
  return [];
}

/** Of its first page. */
function sizeOfTiff(bytes: Buffer): number[] {
  const [WIDTH, HEIGHT, SHORT] = [256, 257, 3];
  const number = (at: number, length: number): number =>
    bytes[0] === 0x49 ? bytes.readUIntLE(at, length) : bytes.readUIntBE(at, length);
  const directory = number(4, 4);
  const entries = Array.from({ length: number(directory, 2) }, (_, index) => directory + 2 + 12 * index);
  return entries
    .filter((at) => [WIDTH, HEIGHT].includes(number(at, 2)))
    .map((at) => number(at + 8, number(at + 2, 2) === SHORT ? 2 : 4));
}
