// The report as one page, which has no script and loads nothing.
import { groupBy } from "../basics/lists.js";
import { type Content, html, Markup } from "../basics/markup.js";
import { cellKey, type Evidence } from "./evidence.js";
import { count, counted, METHOD } from "./notes.js";
import { PAGE_STYLE } from "./page-style.js";
import { capitalised, describeCoverage, type Exposure } from "./report.js";
import { highestIn, LEGEND, type Score, shadeOf, textOf } from "./score.js";
import type { CompanyRow, GroupRow, ScoreRow } from "./scores.js";
import { trendChart } from "./trend-chart.js";

/** Keeps the page small enough to mail. */
export const PAGE_EVIDENCE = 5000;
/** Further rows are folded away. */
const COMPANIES_SHOWN = 30;
const GROUPS_SHOWN = 12;

interface Table<Row> {
  heading: string;
  rows: readonly Row[];
  facts: [heading: string, read: (row: Row) => Content][];
  /** The id of a cell's evidence. */
  anchorOf?: (row: Row, subtheme: number) => string | undefined;
}

function scoreCell(score: Score, look: string, anchor?: string): Markup {
  const text = anchor ? html`<a href="#${anchor}">${textOf(score)}</a>` : textOf(score);
  return html`<td class="${score.stories === null ? "none" : look}">${text}`;
}

function heatTable<Row extends ScoreRow>({ subthemes }: Exposure, table: Table<Row>, shown: number): Markup {
  const { heading, rows, facts, anchorOf } = table;
  const highest = highestIn(rows);
  const lineOf = (row: Row): Markup => {
    const cells = row.scores.map((score, subtheme) =>
      scoreCell(score, `s${shadeOf(score, highest)}`, anchorOf?.(row, subtheme)),
    );
    const notes = facts.map(([, read]) => html`<td class="fact">${read(row)}`);
    return html`<tr><th scope="row">${row.name}${scoreCell(row.total, "total")}${cells}${notes}\n`;
  };
  const columns = ["All stories", ...subthemes.map(({ name }) => name)].map((name) => html`<th class="score">${name}`);
  const tableOf = (part: readonly Row[]): Markup => html`<div class="wide" tabindex="0"><table class="heat">
<thead><tr><th>${heading}${columns}${facts.map(([name]) => html`<th class="fact">${name}`)}<tbody>${part.map(lineOf)}</table></div>`;
  const rest = rows.slice(shown);
  const more = shown > 0 ? `${count(rest.length)} more` : "The figures";
  return html`${shown > 0 && tableOf(rows.slice(0, shown))}${rest.length > 0 && html`<details><summary>${more}</summary>${tableOf(rest)}</details>`}`;
}

function companySection(exposure: Exposure, anchors: Map<string, string>): Markup {
  const { companies, groups, subthemeWord } = exposure;
  const rows = companies.filter(({ total }) => total.stories);
  const facts: Table<CompanyRow>["facts"] = groups
    .filter(({ grouping }) => grouping !== "industry")
    .map(({ grouping }) => [capitalised(grouping), (row) => row[grouping]]);
  if (rows.some(({ total }) => total.coverage !== "full"))
    facts.push(["Coverage", (row) => describeCoverage(row, exposure)]);
  const anchorOf = ({ id }: CompanyRow, subtheme: number) => anchors.get(cellKey(id, subtheme));
  const others = Object.entries({
    full: `covered, with no story${exposure.isSample ? " in the sample" : ""}`,
    partial: "only partly covered, with no story in that part",
    none: "not covered",
    dropped: "without scores, since these days were dropped",
  }).map(([coverage, words]) => {
    const names = companies
      .filter(({ total }) => !total.stories && total.coverage === coverage)
      .map(({ name }) => name);
    const summary = `${counted(names.length, "company is", "companies are")} ${words}`;
    return (
      names.length > 0 &&
      html`<details><summary>${summary}</summary><p class="muted">${names.join(" · ")}</p></details>`
    );
  });
  const table = heatTable(exposure, { heading: "Company", rows, facts, anchorOf }, COMPANIES_SHOWN);
  return html`<h2>Companies by ${subthemeWord.toLowerCase()}</h2>
<p class="muted">Distinct stories. Click a score for its evidence. ${LEGEND}</p>
${rows.length > 0 ? table : html`<p>No story was found.</p>`}${others}`;
}

function groupSection(exposure: Exposure, { grouping, rows }: Exposure["groups"][number]): Markup {
  const share = ({ exposed, companies }: GroupRow): string => `${count(exposed)} of ${count(companies)}`;
  const table: Table<GroupRow> = { heading: capitalised(grouping), rows, facts: [["Companies with a story", share]] };
  return html`<h2>By ${grouping}</h2>${heatTable(exposure, table, GROUPS_SHOWN)}`;
}

function trendSection(exposure: Exposure): Markup {
  const { period, rows } = exposure.trend;
  const highest = highestIn(rows);
  const charts = exposure.subthemes.map((subtheme, index) => {
    const bars = rows.map(({ name, scores, total }) => ({ name, score: scores[index] ?? total }));
    return trendChart(subtheme.name, bars, highest);
  });
  const isUncovered = rows.some(({ total }) => total.coverage !== "full");
  const table: Table<(typeof rows)[number]> =
    period === "day"
      ? { heading: "Day", rows, facts: [] }
      : { heading: `${capitalised(period)} from`, rows, facts: [["Days", ({ days }) => days]] };
  return html`<h2>Trend</h2><p class="muted">New stories a ${period}, all on one scale.
${period !== "day" && `The first and last ${period} may be short.`}
${isUncovered && "A light grey ground is partly covered, and a dark one is not covered, or was dropped."}</p>
<div class="charts">${charts}</div>${heatTable(exposure, table, 0)}`;
}

function storyOf({ date, source_name, copies, headline, url, chunk_text, quote, reason }: Evidence): Markup {
  const text = chunk_text ?? "";
  const at = quote ? text.indexOf(quote) : -1;
  const passage =
    quote && at >= 0 ? [text.slice(0, at), html`<mark>${quote}</mark>`, text.slice(at + quote.length)] : text;
  const title = headline || "Untitled";
  const facts = [date, source_name, copies > 0 && counted(copies, "later copy", "later copies")].filter(Boolean);
  return html`<article><h3>${/^https?:\/\//i.test(url ?? "") ? html`<a href="${url}" rel="noreferrer">${title}</a>` : title}</h3>
<p class="muted">${facts.join(" · ")}</p><p>${passage}</p>${reason && html`<p class="muted">The model's reason: ${reason}</p>`}</article>`;
}

export function reportPage(exposure: Exposure): string {
  const { title, facts, warnings, subthemes, subthemeWord, companies, evidence, groups } = exposure;
  const cells = groupBy(evidence, ({ entity_id, subtheme }) => cellKey(entity_id, subtheme));
  const anchors = new Map([...cells.keys()].map((key, index) => [key, `cell-${index}`]));
  const companiesById = new Map(companies.map((company) => [company.id, company]));
  const panels = [...cells].map(([key, stories]) => {
    const [{ entity_id, subtheme }] = stories;
    const company = companiesById.get(entity_id);
    const all = company?.scores[subtheme]?.stories ?? 0;
    const size =
      stories.length < all ? `${count(stories.length)} of ${count(all)} stories` : counted(all, "story", "stories");
    return html`<section class="evidence" id="${anchors.get(key)}"><a class="close" href="#closed">Close</a>
<h2>${company?.name}: ${subthemes[subtheme]?.name}</h2><p class="muted">${size}, the most relevant first</p>${stories.map(storyOf)}</section>\n`;
  });
  const list = (entries: string[][]): Markup =>
    html`<dl>${entries.map(([name, value]) => html`<dt>${name}<dd>${value}`)}</dl>`;
  return html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title>
<style>${new Markup(PAGE_STYLE)}</style>
<main>
<h1>${title}</h1>
${list(facts)}
${warnings.map((warning) => html`<p class="note">${warning}</p>`)}
${companySection(exposure, anchors)}
${trendSection(exposure)}
${groups.map((group) => groupSection(exposure, group))}
${subthemeWord === "Label" && html`<h2>The labels</h2>${list(subthemes.map(({ name, description }) => [name, description]))}`}
<h2>Method</h2><p>${METHOD}</p>
${panels}
</main>
</html>
`.text;
}
