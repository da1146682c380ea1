// Takes a page's text and ruled lines from PDF.js.
import { OPS, type PDFPageProxy, Util } from "pdfjs-dist/legacy/build/pdf.mjs";
import type { TextItem } from "pdfjs-dist/types/src/display/api.js";
import { groupBy, sum } from "../../basics/lists.js";
import type { Fragment, Page, Rule, Rules } from "./page.js";

type Matrix = number[];
type Point = [x: number, y: number];

/** A filled shape up to this thick is a line. */
const THICKEST_RULE = 3;
/** A page with more is a drawing or a map. */
const MOST_RULES = 20_000;
const STROKES = [OPS.stroke, OPS.closeStroke, OPS.fillStroke, OPS.eoFillStroke, OPS.closeFillStroke];
const FILLS = [OPS.fill, OPS.eoFill];
/** The steps of a path in PDF.js, and how many numbers follow each. */
const [MOVE, LINE, CLOSE] = [0, 1, 4];
const NUMBERS_AFTER = [2, 2, 6, 4, 0];

export async function marksOf(page: PDFPageProxy): Promise<Omit<Page, "number">> {
  const items = (await page.getTextContent()).items.filter(
    (item): item is TextItem => "str" in item && !!item.str.trim(),
  );
  const { transform, width, height } = page.getViewport({ scale: 1, rotation: uprightRotation(items, page.rotate) });
  // It also loads the fonts, whose names tell what is bold.
  const drawing = items.length > 0 ? await page.getOperatorList() : { fnArray: [], argsArray: [] };
  const isBold = (font: string): boolean =>
    page.commonObjs.has(font) && /bold|black|heavy|demi|-medi$|cmbx/i.test(page.commonObjs.get(font)?.name ?? "");
  const fragments = items.map((item) => ({ ...fragmentOf(item, transform), isBold: isBold(item.fontName) }));
  return { width, height, fragments, rules: rulesOf(drawing, transform) };
}

/** A wide table is often printed on its side. */
function uprightRotation(items: readonly TextItem[], given: number): number {
  const turnOf = ({ transform: [a, b] }: TextItem): number =>
    (Math.round(Math.atan2(b, a) / (Math.PI / 2)) * 90 + 360) % 360;
  const letters = (some: readonly TextItem[]): number => sum(some, ({ str }) => str.length);
  const [turn] = [...groupBy(items, turnOf)].find(([, some]) => letters(some) > 0.7 * letters(items)) ?? [given];
  return turn;
}

function fragmentOf({ str: text, transform, width }: TextItem, toPage: Matrix): Fragment {
  const [a = 0, b = 0, c = 0, d = 0, x = 0, y = 0] = Util.transform(toPage, transform);
  const size = Math.hypot(c, d);
  const slope = Math.abs(b) / Math.hypot(a, b);
  if (slope > 0.97)
    return { text, x: b < 0 ? x - size : x, y: y + (Math.sign(b) * width) / 2, width: size, size, sideways: true };
  // A slanted heading belongs to the column in which it starts.
  return { text, x, y, width: slope > 0.3 ? Math.min(width, size) : width, size };
}

// biome-ignore lint/suspicious/noExplicitAny: PDF.js does not type the arguments of its operations.
function rulesOf({ fnArray, argsArray }: { fnArray: number[]; argsArray: any[] }, toPage: Matrix): Rules {
  const rules: Rules = { across: [], down: [] };
  const saved: Matrix[] = [];
  let matrix = toPage;
  for (const [index, operation] of fnArray.entries()) {
    const given = argsArray[index];
    if (operation === OPS.save || operation === OPS.paintFormXObjectBegin) saved.push(matrix);
    if (operation === OPS.restore || operation === OPS.paintFormXObjectEnd) matrix = saved.pop() ?? matrix;
    if (operation === OPS.transform) matrix = Util.transform(matrix, given);
    if (operation === OPS.paintFormXObjectBegin && given[0]) matrix = Util.transform(matrix, given[0]);
    if (operation !== OPS.constructPath) continue;
    const [paint, [path]] = given;
    for (const points of straightPartsOf(path ?? [], matrix)) {
      if (FILLS.includes(paint)) addIfThin(rules, points);
      else if (STROKES.includes(paint))
        points.slice(1).map((point, at) => addIfThin(rules, [points[at] as Point, point]));
    }
    if (rules.across.length + rules.down.length > MOST_RULES) return { across: [], down: [] };
  }
  return { across: joined(rules.across), down: joined(rules.down) };
}

function straightPartsOf(path: ArrayLike<number>, [a = 1, b = 0, c = 0, d = 1, e = 0, f = 0]: Matrix): Point[][] {
  const parts: Point[][] = [];
  for (let index = 0; index < path.length; ) {
    const step = path[index] ?? CLOSE;
    index += 1 + (NUMBERS_AFTER[step] ?? 0);
    const [x = 0, y = 0] = [path[index - 2], path[index - 1]];
    const point: Point = [a * x + c * y + e, b * x + d * y + f];
    const last = parts.at(-1);
    if (step === CLOSE) last?.push(last[0] as Point);
    else if (step === LINE && last) last.push(point);
    else if (step === MOVE || last) parts.push([point]);
  }
  return parts;
}

function addIfThin(rules: Rules, points: readonly Point[]): void {
  if (points.length > 8) return;
  const extent = (axis: 0 | 1): { from: number; to: number } => {
    const values = points.map((point) => point[axis]);
    return { from: Math.min(...values), to: Math.max(...values) };
  };
  const [x, y] = [extent(0), extent(1)];
  const [width, height] = [x.to - x.from, y.to - y.from];
  if (height <= THICKEST_RULE && width > 2 * height) rules.across.push({ at: (y.from + y.to) / 2, ...x });
  else if (width <= THICKEST_RULE && height > 2 * width) rules.down.push({ at: (x.from + x.to) / 2, ...y });
}

/** A table's line is mostly drawn a cell at a time. */
function joined(rules: readonly Rule[]): Rule[] {
  const levels: Rule[][] = [];
  for (const rule of rules.toSorted((a, b) => a.at - b.at)) {
    const level = levels.at(-1);
    if (level && rule.at - (level[0] as Rule).at < 1.6) level.push(rule);
    else levels.push([rule]);
  }
  const whole = levels.flatMap((level) => {
    const parts: Rule[] = [];
    for (const rule of level.sort((a, b) => a.from - b.from)) {
      const last = parts.at(-1);
      if (last && rule.from - last.to < THICKEST_RULE) last.to = Math.max(last.to, rule.to);
      else parts.push({ ...rule });
    }
    return parts;
  });
  return whole.filter(({ from, to }) => to - from > 6);
}
