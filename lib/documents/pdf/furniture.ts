// Tells running headers and footers from a page's own text.
import { groupBy } from "../../basics/lists.js";
import type { Fragment, Page } from "./page.js";
import { type Line, textIn } from "./page-lines.js";

const MARGIN = 0.09;
/** Books have wide margins. */
const WIDE_MARGIN = 0.14;
const MOST_LINES = 3;
/** Where most of the text is small print. */
const LARGEST_SIZE = 10.5;
const PAGE_NUMBER = /^(page )?[-– ]*\d{1,4}[-– ]*((of|\/) ?\d+)?$/i;
const IMPRINT = /https?:|www\.|\bdoi\b|©|\bcopyright\b|\bdownload(ed)?\b|\bpublished by\b|\bvol(ume|\.) ?\d| \| /i;
const NOTE = /^(\(?\d{1,3}\)?\.? ?\p{L}|[*†‡]|(notes?|sources?|table|figure)\b)/iu;

export interface LinedPage {
  page: Page;
  lines: Line[];
}

const fromEdge = ([{ y }]: Line, { height }: Page): number => Math.min(y, height - y) / height;

export const isInSideMargin = ({ x }: Fragment, { width }: Page): boolean => Math.min(x, width - x) < MARGIN * width;

export function furnitureOf(pages: readonly LinedPage[], bodySize: number): Set<Line> {
  const keyOf = (line: Line): string => textIn(line).replace(/\d+/g, "#");
  const inMargins = pages.map(({ page, lines }) =>
    lines.filter((line) => fromEdge(line, page) < MARGIN && textIn(line)),
  );
  const repeats = groupBy(
    inMargins.flatMap((lines) => [...new Set(lines.map(keyOf))]),
    String,
  );
  const runs = (line: Line): boolean =>
    PAGE_NUMBER.test(textIn(line)) || (repeats.get(keyOf(line))?.length ?? 0) >= Math.max(2, pages.length * 0.4);
  const alone = pages.flatMap(({ page, lines }) =>
    [lines, lines.toReversed()].flatMap((inwards) => outermost(inwards, page, bodySize)),
  );
  return new Set([...inMargins.flat().filter(runs), ...alone]);
}

/**
 * A header that does not repeat, as on a first page. It is not searched, so doubt goes to the body: it must stand apart,
 * be no larger than the text, and be neither a sentence nor a footnote.
 */
function outermost(inwards: readonly Line[], page: Page, bodySize: number): Line[] {
  const found: Line[] = [];
  for (const [index, line] of inwards.slice(0, MOST_LINES).entries()) {
    const next = inwards[index + 1];
    if (!next || line.some(({ table }) => table)) break;
    const [text, { size, y, isBold }] = [textIn(line), line[0]];
    const gap = Math.abs(next[0].y - y) / Math.max(size, 0.8 * bodySize);
    const isNumbered =
      line.length > next.length &&
      next.length < 3 &&
      [line[0], line.at(-1)].some((run) => PAGE_NUMBER.test(run?.text.trim() ?? ""));
    const isSentence = /\p{Ll}{3}[.:,;!?]$/u.test(text) || /^\p{Ll}+ /u.test(text);
    const isSmall = size < 0.9 * bodySize && !isBold && fromEdge(line, page) < MARGIN;
    const isSpread = line.length > 1 && line.length <= 3 && next.length === 1 && y > page.height / 2;
    const looksIt = isNumbered || IMPRINT.test(text) || (!isSentence && (isSmall || isSpread));
    const fits =
      fromEdge(line, page) < WIDE_MARGIN && size < Math.max(LARGEST_SIZE, 1.15 * bodySize) && text.length < 140;
    const standsApart = gap > 1.7 || (isNumbered && y < page.height / 2) || (gap > 1.1 && fromEdge(line, page) < 0.04);
    const isPageNumber = index === 0 && PAGE_NUMBER.test(text) && gap > 2 && y > next[0].y;
    if (isPageNumber || (fits && standsApart && looksIt && (isNumbered || !NOTE.test(text)))) found.push(line);
    // A speck above a scan's header does not hide it.
    else if (/[\p{L}\p{N}]/u.test(text)) break;
  }
  return found;
}
