import { highestIn, LEGEND, type Score, SHADES, shadeOf, textOf } from "../../lib/report/score.js";
import { type Child, h } from "../dom.js";
import type { HeatMap } from "../server/views.js";
import { companyLink, hrefTo, link, load, type Place, routeOf } from "./place.js";
import { card, count, counted } from "./widgets.js";

export async function heatMapOf(place: Place): Promise<Child> {
  const { by, topics, rows, companies, warnings } = await load<HeatMap>(routeOf("heat", place));
  const highest = highestIn(rows);
  const scoreCell = (score: Score, company: string, topic: number): Child => {
    const href = hrefTo({ view: "chunks", company, [by]: topics[topic]?.key });
    const text = score.stories ? link(href, textOf(score)) : textOf(score);
    const cell = h("td", { class: score.stories === null && "none" }, text);
    const shade = SHADES[shadeOf(score, highest)];
    // The content security policy allows no style attribute.
    if (shade) Object.assign(cell.style, { background: `#${shade.fill}`, color: `#${shade.color}` });
    return cell;
  };
  const headings = topics.map(({ key, name, description }) => {
    const current = { "aria-current": place.label === key && "true" };
    return h("th", { title: description }, by === "label" ? link(hrefTo({ label: key }), name, current) : name);
  });
  const lines = rows.map(({ id, name, total, scores }) =>
    h(
      "tr",
      {},
      h("th", { scope: "row" }, companyLink(id, name)),
      h("td", { class: total.stories === null ? "none" : "total" }, textOf(total)),
      scores.map((score, topic) => scoreCell(score, id, topic)),
    ),
  );
  const head = h("thead", {}, h("tr", {}, h("th", {}, "Company"), h("th", {}, "All stories"), headings));
  const table = h("div", { class: "wide", tabindex: 0 }, h("table", { class: "heat" }, head, h("tbody", {}, lines)));
  return card(
    `Companies by ${by === "label" ? "label" : "search text"}`,
    warnings.map((warning) => h("p", { class: "note" }, warning)),
    h("p", { class: "muted" }, `Distinct stories. Click a score for its chunks, copies included. ${LEGEND}`),
    rows.length > 0 && table,
    !place.company && h("p", { class: "muted" }, describeCompanies(companies, rows.length)),
  );
}

function describeCompanies({ exposed, full, partial, none }: HeatMap["companies"], shown: number): string {
  const first = exposed > shown ? `, of which these are the first ${count(shown)}` : "";
  return `${counted(exposed, "company has", "companies have")} a story${first}. Of the others, ${count(full)} are covered, ${count(partial)} partly, and ${count(none)} not at all.`;
}
