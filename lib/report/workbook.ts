// The report as a workbook. Each sheet after the first is a plain table under one row of headings, to sort and filter.

import { cellKey } from "./evidence.js";
import { METHOD } from "./notes.js";
import { capitalised, describeCoverage, type Exposure } from "./report.js";
import { highestIn, LEGEND, type Score, SHADES, shadeOf, textOf } from "./score.js";
import type { ScoreRow } from "./scores.js";
import type { Style } from "./sheets/styles.js";
import {
  type Cell,
  type Column,
  DATE,
  dayNumber,
  HEADER,
  lettersOf,
  type Sheet,
  TEXT,
  type Value,
  workbookOf,
} from "./sheets/xlsx.js";

/** A spreadsheet holds ten times as many, and would be too slow to be of use. */
export const WORKBOOK_EVIDENCE = 100_000;

const NUMBER: Style = { hasLine: true, align: "center", format: "#,##0" };
const TOP_COMPANIES = 10;
const SHEET_NAMES = { sector: "Sectors", industry: "Industries", country: "Countries" };

interface Field<Row> extends Column {
  heading: string;
  read(row: Row): Cell | Value;
}

function field<Row>(heading: string, width: number, read: (row: Row) => Cell | Value, style = TEXT): Field<Row> {
  return { heading, width, read, style };
}

function tableOf<Row>(name: string, fields: Field<Row>[], rows: readonly Row[]): Sheet {
  function* cells(): Generator<(Cell | Value)[]> {
    yield fields.map(({ heading, style }) => ({ value: heading, style: { ...HEADER, align: style?.align ?? "left" } }));
    for (const row of rows) yield fields.map(({ read }) => read(row));
  }
  return { name, columns: fields, rows: cells(), frozenColumns: 1 };
}

/** Only a true zero is the number 0, so that no sum or filter takes missing coverage for one. */
function scoreCell(score: Score, look: Style = {}): Cell {
  const { stories, coverage } = score;
  if (stories)
    return { value: stories, style: { ...NUMBER, ...look, ...(coverage === "partial" && { format: '#,##0"+"' }) } };
  if (coverage === "full") return { value: 0, style: { ...NUMBER, color: "8A93A3" } };
  const grey = stories === null ? { fill: "E4E4E4", color: "545D6D" } : { color: "8A93A3" };
  return { value: textOf(score), style: { ...NUMBER, isItalic: true, ...grey } };
}

function scoreFields<Row extends ScoreRow>(
  { subthemes }: Exposure,
  rows: readonly Row[],
  linkOf?: (row: Row, subtheme: number) => string | undefined,
): Field<Row>[] {
  const highest = highestIn(rows);
  const ofSubtheme = (subtheme: number) => (row: Row) => {
    const score = row.scores[subtheme];
    return score && { ...scoreCell(score, SHADES[shadeOf(score, highest)]), link: linkOf?.(row, subtheme) };
  };
  return [
    field("All stories", 13, ({ total }) => scoreCell(total, { isBold: true }), NUMBER),
    ...subthemes.map(({ name }, subtheme) => field(name, name.length > 40 ? 26 : 15, ofSubtheme(subtheme), NUMBER)),
  ];
}

function heatMap(exposure: Exposure): Sheet {
  const { companies, evidence, groups } = exposure;
  const firstRows = new Map<string, string>();
  for (const [index, { entity_id, subtheme }] of evidence.entries()) {
    const key = cellKey(entity_id, subtheme);
    if (!firstRows.has(key)) firstRows.set(key, `Evidence!A${index + 2}`);
  }
  type Row = (typeof companies)[number];
  const fields: Field<Row>[] = [
    field("Company", 40, ({ name }) => name),
    ...scoreFields(exposure, companies, ({ id }, subtheme) => firstRows.get(cellKey(id, subtheme))),
    ...groups.map(({ grouping }) =>
      field<Row>(capitalised(grouping), grouping === "country" ? 12 : 22, (row) => row[grouping]),
    ),
    field("Chunks", 10, ({ chunks, total }) => (chunks === 0 && total.stories === null ? null : chunks), NUMBER),
    field("Coverage", 26, (row) => describeCoverage(row, exposure)),
    field("Entity id", 11, ({ id }) => id),
  ];
  return tableOf("Heat map", fields, companies);
}

function groupSheet(exposure: Exposure, { grouping, rows }: Exposure["groups"][number]): Sheet {
  const fields: Field<(typeof rows)[number]>[] = [
    field(capitalised(grouping), 32, ({ name }) => name),
    ...scoreFields(exposure, rows),
    field("Companies", 13, ({ companies }) => companies, NUMBER),
    field("With a story", 13, ({ exposed }) => exposed, NUMBER),
  ];
  return tableOf(SHEET_NAMES[grouping], fields, rows);
}

function trendSheet(exposure: Exposure): Sheet {
  const { period, rows } = exposure.trend;
  const fields: Field<(typeof rows)[number]>[] = [
    field(period === "day" ? "Day" : `${capitalised(period)} from`, 14, ({ name }) => dayNumber(name), DATE),
    ...scoreFields(exposure, rows),
  ];
  if (period !== "day") fields.push(field("Days", 8, ({ days }) => days, NUMBER));
  const below = (letters: string): string => `Trend!$${letters}$2:$${letters}$${rows.length + 1}`;
  const series = exposure.subthemes
    .map((_, subtheme) => lettersOf(subtheme + 2))
    .map((letters) => ({ name: `Trend!$${letters}$1`, values: below(letters) }));
  const caution = rows.some(({ total }) => total.coverage !== "full") ? " (not all are covered; see the table)" : "";
  const chart = { title: `New stories a ${period}${caution}`, days: below("A"), series, column: fields.length + 1 };
  return { ...tableOf("Trend", fields, rows), chart };
}

/** A source's own line breaks would make rows needlessly tall. */
const flowing = (text: string | null): string | undefined => text?.replace(/\s+/g, " ").trim();

function evidenceSheet({ evidence, companies, subthemes, subthemeWord }: Exposure): Sheet {
  const names = new Map(companies.map(({ id, name }) => [id, name]));
  const answer: Field<(typeof evidence)[number]>[] = [
    field("Quote", 48, ({ quote }) => quote),
    field("The model's reason", 38, ({ reason }) => reason),
  ];
  const oneLine: Style = { hasLine: true, align: "left" };
  const fields: typeof answer = [
    field("Company", 26, ({ entity_id }) => names.get(entity_id)),
    field(subthemeWord, 18, ({ subtheme }) => subthemes[subtheme]?.name),
    field("Date", 12, ({ date }) => dayNumber(date), DATE),
    ...(subthemeWord === "Label" ? answer : []),
    field("Headline", 34, ({ headline }) => headline),
    field("Passage", 90, ({ chunk_text }) => flowing(chunk_text)),
    field("Source", 18, ({ source_name }) => source_name),
    field("Later copies", 9, ({ copies }) => copies, NUMBER),
    field("Relevance", 11, ({ relevance }) => relevance, { ...NUMBER, format: "0.00" }),
    field("Address", 24, ({ url }) => url, oneLine),
    field("Document", 14, ({ doc_id }) => doc_id, oneLine),
    field("Chunk", 8, ({ chunk_index }) => chunk_index, NUMBER),
    field("Entity id", 11, ({ entity_id }) => entity_id),
  ];
  return tableOf("Evidence", fields, evidence);
}

function summary({ title, facts, warnings, subthemes, subthemeWord, overall, companies }: Exposure): Sheet {
  const name = (value: string): Cell => ({ value, style: { isBold: true, wraps: true, align: "left" } });
  const prose = (value: string): Cell => ({ value, style: { wraps: true, align: "left" } });
  const caution: Style = { wraps: true, align: "left", fill: "FDF4E7" };
  const headings = (first: string, second: string, ...numbers: string[]): Cell[] => [
    ...[first, second].map((value) => ({ value, style: HEADER })),
    ...numbers.map((value): Cell => ({ value, style: { ...HEADER, align: "center" } })),
  ];
  const strongest = ({ scores }: ScoreRow): string =>
    scores
      .flatMap((score, subtheme) => (score.stories ? { score, subtheme } : []))
      .sort((a, b) => (b.score.stories ?? 0) - (a.score.stories ?? 0))
      .slice(0, 3)
      .map(({ score, subtheme }) => `${subthemes[subtheme]?.name} (${textOf(score)})`)
      .join(", ");
  const top = companies.slice(0, TOP_COMPANIES).filter(({ total }) => total.stories);
  const rows: Sheet["rows"] = [
    [{ value: title, style: { isBold: true, size: 18, align: "left" } }],
    [],
    ...facts.map(([fact, value]) => [name(fact), prose(value)]),
    ...warnings.map((value) => [
      { value: "Note", style: { ...caution, isBold: true } },
      { value, style: caution },
    ]),
    [],
    headings(subthemeWord, subthemeWord === "Label" ? "Meaning" : "", "Stories", "Companies"),
    ...subthemes.map((subtheme, index) => {
      const score = overall.scores[index];
      return [subtheme.name, subtheme.description, score && scoreCell(score), subtheme.companies];
    }),
    [],
    ...(top.length > 0 ? [headings("The most stories", "Mostly under", "Stories")] : []),
    ...top.map((company) => [company.name, strongest(company), scoreCell(company.total)]),
    [],
    [name("Reading a score"), prose(`${LEGEND} Click a score in the heat map to go to its evidence.`)],
    [name("Method"), prose(METHOD)],
  ];
  const columns = [36, 95, 12, 12].map((width, index) => ({ width, style: index < 2 ? TEXT : NUMBER }));
  return { name: "Summary", columns, rows };
}

export function reportWorkbook(exposure: Exposure): Buffer {
  const groups = exposure.groups.map((group) => groupSheet(exposure, group));
  return workbookOf([summary(exposure), heatMap(exposure), ...groups, trendSheet(exposure), evidenceSheet(exposure)]);
}
