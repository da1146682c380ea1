import { posix } from "node:path";
import { DomUtils } from "htmlparser2";
import { type Block, type Reader, tidy } from "../document.js";
import { all, type Element, parseXml, partsIn, propertiesOf } from "../office.js";
import { buildTable } from "../table.js";

const DECK = "ppt/presentation.xml";
const SHAPES = ["p:sp", "a:tbl", "c:chart"];

/** A slide is a page and a section, with its tables, its charts' figures and the speaker's notes. */
export const read: Reader = async function* (source) {
  const bytes = source.bytes();
  const parts = partsIn(bytes, /^ppt\/(presentation|_rels|slides|notesSlides|charts).*\.(xml|rels)$/);
  const linksOf = (part: string): Map<string | undefined, string> => {
    const folder = posix.dirname(part);
    const links = all("Relationship", parseXml(parts.get(`${folder}/_rels/${posix.basename(part)}.rels`)));
    return new Map(links.map(({ attribs }) => [attribs.Id, posix.resolve("/", folder, attribs.Target ?? "").slice(1)]));
  };
  const blocksIn = (part: string): Block[] => {
    const shapes = DomUtils.findAll(({ name }) => SHAPES.includes(name), parseXml(parts.get(part)));
    const blocks = shapes.flatMap((shape) => {
      if (shape.name === "c:chart") return chartIn(parseXml(parts.get(linksOf(part).get(shape.attribs["r:id"]) ?? "")));
      return shape.name === "a:tbl" ? tableIn(shape) : textIn(shape);
    });
    return blocks.sort((a, b) => Number(b.type === "heading") - Number(a.type === "heading"));
  };
  const slides = linksOf(DECK);
  const blocks = all("p:sldId", parseXml(parts.get(DECK))).flatMap(({ attribs }, index) => {
    const slide = slides.get(attribs["r:id"]) ?? "";
    const notes = [...linksOf(slide).values()].filter((part) => part.includes("notesSlides/"));
    const [first, ...rest] = [slide, ...notes].flatMap(blocksIn);
    // A slide without a title is not part of the one before.
    const untitled: Block[] =
      first && first.type !== "heading" ? [{ type: "heading", level: 1, text: `Slide ${index + 1}` }] : [];
    return [...untitled, ...(first ? [first] : []), ...rest].map((block) => ({ ...block, page: index + 1 }));
  });
  const { title, time } = propertiesOf(bytes);
  yield { title: title === "PowerPoint Presentation" ? undefined : title, time, blocks };
};

function linesIn(element: Element | Element[]): string[] {
  const textOf = (paragraph: Element): string[] =>
    DomUtils.findAll(({ name }) => name === "a:t" || name === "a:br", paragraph.children).map(
      (run) => DomUtils.textContent(run) || " ",
    );
  return all("a:p", element)
    .map((paragraph) => tidy(textOf(paragraph).join("")))
    .filter(Boolean);
}

function textIn(shape: Element): Block[] {
  const lines = linesIn(shape);
  const [placeholder] = all("p:ph", shape);
  const role = placeholder?.attribs.type ?? "";
  if (lines.length === 0) return [];
  if (/^(title|ctrTitle)$/.test(role)) return [{ type: "heading", level: 1, text: lines.join(" ") }];
  if (/^(ftr|hdr|sldNum|dt)$/.test(role)) return [{ type: "footer", text: lines.join(" ") }];
  const isList = lines.length > 1 && (placeholder ? role !== "subTitle" : all("a:buChar", shape).length > 0);
  return isList ? [{ type: "list", ordered: false, items: lines }] : lines.map((text) => ({ type: "paragraph", text }));
}

function tableIn(table: Element): Block[] {
  const rows = all("a:tr", table).map((row) =>
    all("a:tc", row)
      .filter(({ attribs }) => ![attribs.hMerge, attribs.vMerge].some((flag) => flag === "1" || flag === "true"))
      .map((cell) => ({
        text: linesIn(cell).join(" "),
        rowSpan: Number(cell.attribs.rowSpan) || 1,
        columnSpan: Number(cell.attribs.gridSpan) || 1,
      })),
  );
  return [{ type: "table", ...buildTable(rows) }];
}

/** A row for each category, and a column for each series. */
function chartIn(chart: Element[]): Block[] {
  const pointsIn = (name: string, series: Element | undefined): Map<string | undefined, string> =>
    new Map(
      all("c:pt", series ? all(name, series) : []).map((point) => [
        point.attribs.idx,
        tidy(DomUtils.textContent(point)),
      ]),
    );
  const series = all("c:ser", chart);
  const values = series.map((one) => pointsIn("c:val", one));
  const rows = [
    ["", ...series.map((one) => pointsIn("c:tx", one).get("0") ?? "")],
    ...[...pointsIn("c:cat", series[0])].map(([index, category]) => [
      category,
      ...values.map((own) => own.get(index) ?? ""),
    ]),
  ];
  return [
    { type: "paragraph", text: linesIn(all("c:title", chart)).join(" ") },
    { type: "table", ...buildTable(rows.map((cells) => cells.map((text) => ({ text })))) },
  ];
}
