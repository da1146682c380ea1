// Writes a workbook. It has no way to write a formula, so text stays text whatever it starts with.
import { strToU8, Zip, ZipDeflate } from "fflate";
import { type Chart, chartXml, drawingXml } from "./chart.js";
import { MAIN, type Style, Styles, XML_HEADER } from "./styles.js";

export type Value = string | number | null | undefined;

export interface Cell {
  value: Value;
  style?: Style;
  /** A place in the workbook, such as `Evidence!A5`. */
  link?: string | undefined;
}

export interface Column {
  /** In characters. */
  width: number;
  /** For cells without their own. */
  style?: Style;
  /** Offered in a list below the first row. Anything else can still be typed. */
  choices?: readonly string[];
}

export interface Sheet {
  /** Ours, and never a user's text, as is a chart's title. */
  name: string;
  columns: Column[];
  rows: Iterable<(Cell | Value)[]>;
  /** Makes the first row a header with filters, which stays in view with this many columns. */
  frozenColumns?: number;
  chart?: Chart;
}

/** Excel's limits. */
const MOST_CHARACTERS = 32_767;
const MOST_LINKS = 65_000;
const MOST_LINES = 27;

const CUT = " [cut: a cell holds no more]";
const LINE_POINTS = 15;
const RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
const PACKAGE = "http://schemas.openxmlformats.org/package/2006";

export const HEADER: Style = { isBold: true, color: "FFFFFF", fill: "1F3552", wraps: true, align: "left" };
export const TEXT: Style = { hasLine: true, wraps: true, align: "left" };
export const DATE: Style = { hasLine: true, align: "left", format: "yyyy-mm-dd" };

/** The number that a spreadsheet shows as this day, in the style `DATE`. */
export const dayNumber = (date: string): number => (Date.parse(date) - Date.UTC(1899, 11, 30)) / 86_400_000;

export function workbookOf(sheets: readonly Sheet[]): Buffer {
  const pieces: Uint8Array[] = [];
  const zip = new Zip((error, piece) => {
    if (error) throw error;
    pieces.push(piece);
  });
  const add = (path: string, texts: Iterable<string>): void => {
    const file = new ZipDeflate(path, { level: 3 });
    zip.add(file);
    let waiting = "";
    for (const text of texts) {
      waiting += text;
      if (waiting.length < 2 ** 20) continue;
      file.push(strToU8(waiting));
      waiting = "";
    }
    file.push(strToU8(waiting), true);
  };
  const styles = new Styles();
  for (const [path, xml] of [...Object.entries(frameOf(sheets)), ...sheets.flatMap(chartFiles)])
    add(path, [XML_HEADER, xml]);
  for (const [index, sheet] of sheets.entries()) add(`xl/worksheets/sheet${index + 1}.xml`, sheetXml(sheet, styles));
  add("xl/styles.xml", [styles.xml()]);
  zip.end();
  return Buffer.concat(pieces);
}

const relation = (id: string, kind: string, target: string): string =>
  `<Relationship Id="${id}" Type="${RELATIONS}/${kind}" Target="${target}.xml"/>`;
const relations = (xml: string): string => `<Relationships xmlns="${PACKAGE}/relationships">${xml}</Relationships>`;

function chartFiles({ chart }: Sheet, index: number): [string, string][] {
  if (!chart) return [];
  const [drawing, picture] = [`drawing${index + 1}`, `chart${index + 1}`];
  return [
    [
      `xl/worksheets/_rels/sheet${index + 1}.xml.rels`,
      relations(relation("rId1", "drawing", `../drawings/${drawing}`)),
    ],
    [`xl/drawings/${drawing}.xml`, drawingXml(chart, RELATIONS)],
    [`xl/drawings/_rels/${drawing}.xml.rels`, relations(relation("rId1", "chart", `../charts/${picture}`))],
    [`xl/charts/${picture}.xml`, chartXml(chart)],
  ];
}

/** The files that say what the workbook holds. */
function frameOf(sheets: readonly Sheet[]): Record<string, string> {
  const each = (xml: (number: number, sheet: Sheet) => string): string =>
    sheets.map((sheet, index) => xml(index + 1, sheet)).join("");
  const type = (path: string, kind: string): string =>
    `<Override PartName="/xl/${path}.xml" ContentType="application/vnd.openxmlformats-officedocument.${kind}+xml"/>`;
  const printedHeaders = each((number, { name, frozenColumns }) =>
    frozenColumns === undefined
      ? ""
      : `<definedName name="_xlnm.Print_Titles" localSheetId="${number - 1}">'${name}'!$1:$1</definedName>`,
  );
  return {
    "[Content_Types].xml": [
      `<Types xmlns="${PACKAGE}/content-types">`,
      '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>',
      '<Default Extension="xml" ContentType="application/xml"/>',
      type("workbook", "spreadsheetml.sheet.main"),
      type("styles", "spreadsheetml.styles"),
      each((number) => type(`worksheets/sheet${number}`, "spreadsheetml.worksheet")),
      each((number, { chart }) =>
        chart ? type(`drawings/drawing${number}`, "drawing") + type(`charts/chart${number}`, "drawingml.chart") : "",
      ),
      "</Types>",
    ].join(""),
    "_rels/.rels": relations(relation("book", "officeDocument", "xl/workbook")),
    "xl/_rels/workbook.xml.rels": relations(
      each((number) => relation(`rId${number}`, "worksheet", `worksheets/sheet${number}`)) +
        relation("styles", "styles", "styles"),
    ),
    "xl/workbook.xml": [
      `<workbook xmlns="${MAIN}" xmlns:r="${RELATIONS}"><bookViews><workbookView/></bookViews><sheets>`,
      each((number, { name }) => `<sheet name="${name}" sheetId="${number}" r:id="rId${number}"/>`),
      `</sheets>${printedHeaders && `<definedNames>${printedHeaders}</definedNames>`}</workbook>`,
    ].join(""),
  };
}

function* sheetXml({ columns, rows, frozenColumns, chart }: Sheet, styles: Styles): Generator<string> {
  const hasHeader = frozenColumns !== undefined;
  const widths = columns.map(
    ({ width }, index) => `<col min="${index + 1}" max="${index + 1}" width="${width}" customWidth="1"/>`,
  );
  yield `${XML_HEADER}<worksheet xmlns="${MAIN}"><sheetPr><pageSetUpPr fitToPage="1"/></sheetPr>`;
  yield `<sheetViews><sheetView showGridLines="0" workbookViewId="0">${hasHeader ? paneOf(frozenColumns) : ""}</sheetView></sheetViews>`;
  yield `<cols>${widths.join("")}</cols><sheetData>`;
  const links: string[] = [];
  let row = 0;
  for (const given of rows) {
    row++;
    let lines = 1;
    const cells = given.map((item, index) => {
      const column = columns[index];
      const {
        value,
        style = column?.style ?? {},
        link,
      }: Cell = item && typeof item === "object" ? item : { value: item };
      const place = `${lettersOf(index)}${row}`;
      if (link && links.length < MOST_LINKS) links.push(`<hyperlink ref="${place}" location="${link}"/>`);
      if (style.wraps && typeof value === "string") lines = Math.max(lines, linesOf(value, column?.width ?? 10));
      if (style.size) lines = Math.max(lines, style.size / 10);
      return cellXml(place, value, styles.numberOf(style));
    });
    // Excel does not fit a row to its text when it opens a file. A header needs a line for its filters' buttons.
    const height = LINE_POINTS * Math.min(MOST_LINES, lines + Number(hasHeader && row === 1)) + 2;
    yield `<row r="${row}" ht="${height}" customHeight="1">${cells.join("")}</row>`;
  }
  yield "</sheetData>";
  if (hasHeader) yield `<autoFilter ref="A1:${lettersOf(columns.length - 1)}${row}"/>`;
  yield choicesXml(columns, row);
  if (links.length > 0) yield `<hyperlinks>${links.join("")}</hyperlinks>`;
  yield '<pageMargins left="0.4" right="0.4" top="0.5" bottom="0.5" header="0.3" footer="0.3"/>';
  yield '<pageSetup orientation="landscape" fitToHeight="0"/>';
  if (chart) yield `<drawing xmlns:r="${RELATIONS}" r:id="rId1"/>`;
  yield "</worksheet>";
}

function paneOf(columns: number): string {
  const split = columns > 0 ? `xSplit="${columns}" activePane="bottomRight"` : 'activePane="bottomLeft"';
  return `<pane ${split} ySplit="1" topLeftCell="${lettersOf(columns)}2" state="frozen"/>`;
}

function choicesXml(columns: readonly Column[], lastRow: number): string {
  const lists = columns.flatMap(({ choices }, index) => {
    const range = `${lettersOf(index)}2:${lettersOf(index)}${lastRow}`;
    return choices
      ? `<dataValidation type="list" allowBlank="1" sqref="${range}"><formula1>"${choices}"</formula1></dataValidation>`
      : [];
  });
  return lists.length > 0 ? `<dataValidations count="${lists.length}">${lists.join("")}</dataValidations>` : "";
}

function cellXml(place: string, value: Value, style: number): string {
  if (value == null || value === "") return `<c r="${place}" s="${style}"/>`;
  if (typeof value === "number") return `<c r="${place}" s="${style}"><v>${value}</v></c>`;
  return `<c r="${place}" s="${style}" t="inlineStr"><is><t xml:space="preserve">${escaped(value)}</t></is></c>`;
}

function escaped(text: string): string {
  const fitting = text.length > MOST_CHARACTERS ? text.slice(0, MOST_CHARACTERS - CUT.length) + CUT : text;
  return (
    fitting
      .toWellFormed()
      // XML cannot hold these.
      .replace(/[^\P{Cc}\n\t]|[\uFFFE\uFFFF]/gu, " ")
      // Excel reads `_x0041_` as a character's code.
      .replace(/_(?=x[0-9A-Fa-f]{4}_)/g, "_x005F_")
      .replace(/[&<>]/g, (mark) => `&#${mark.charCodeAt(0)};`)
  );
}

/** A guess, with room for the words that move to the next line. */
function linesOf(text: string, width: number): number {
  const linesIn = ({ length }: string): number => (length < width - 1 ? 1 : Math.ceil(length / (0.95 * (width - 1))));
  return text.split("\n").reduce((total, paragraph) => total + linesIn(paragraph), 0);
}

export function lettersOf(column: number): string {
  const last = String.fromCharCode(65 + (column % 26));
  return column < 26 ? last : lettersOf(Math.floor(column / 26) - 1) + last;
}
