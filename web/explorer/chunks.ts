import { type Child, h } from "../dom.js";
import type { Choices, ChunkLabel, ChunkPage } from "../server/views.js";
import { companyLink, hrefTo, link, load, type Place, routeOf } from "./place.js";
import { card, count, counted, sentimentOf } from "./widgets.js";

const ORDERS = { relevance: "Most relevant", newest: "Newest", oldest: "Oldest" };

export async function chunksOf(place: Place, { companies, labels }: Choices): Promise<Child> {
  const { total, size, rows } = await load<ChunkPage>(routeOf("chunks", place));
  if (total === 0)
    return (
      place.view === "chunks" &&
      card("No chunks", h("p", {}, "Nothing matches these filters, or nothing has been published yet."))
    );
  const names = new Map(companies.map(({ id, name }) => [id, name]));
  const [page, pages] = [Number(place.page ?? 1), Math.ceil(total / size)];
  const orders = Object.entries(ORDERS).map(([order, label]) =>
    link(hrefTo({ order }), label, { "aria-current": order === (place.order ?? "relevance") && "true" }),
  );
  const items = rows.map((row) => {
    // The viewer steps through all of this page's chunks from the same document.
    const cnum = [row, ...rows.filter((other) => other.doc_id === row.doc_id && other !== row)]
      .map(({ chunk_index }) => chunk_index)
      .join();
    const facts = [row.timestamp.slice(0, 10), row.source_name, `relevance ${row.chunk_relevance?.toFixed(2) ?? "–"}`]
      .filter(Boolean)
      .join(" · ");
    const isChosen = ({ entity_id, label }: ChunkLabel): boolean =>
      (place.company ?? entity_id) === entity_id && (place.label ?? label) === label;
    const quotes = row.labels.filter(isChosen).flatMap(({ quote }) => quote ?? []);
    const company = (id: string): Child => companyLink(id, names.get(id) ?? id);
    const verdictOn = (id: string): Child => {
      const answer = row.labels.find(({ entity_id }) => entity_id === id);
      const verdict = answer ? [h("span", { class: "tag" }, answer.label), " ", answer.reason] : "not labelled";
      return h("p", { class: "muted" }, company(id), " ", verdict);
    };
    return h(
      "li",
      {},
      h("h3", {}, link(hrefTo({ doc: row.doc_id, cnum }), row.headline || "Untitled")),
      h(
        "p",
        { class: "muted" },
        facts,
        row.chunk_sentiment !== null && [" · sentiment ", sentimentOf(row.chunk_sentiment)],
      ),
      h("p", { class: "text" }, highlighted(row.chunk_text, quotes)),
      labels.length > 0 ? row.entity_ids.map(verdictOn) : h("p", { class: "row muted" }, row.entity_ids.map(company)),
    );
  });
  return card(
    counted(total, "chunk"),
    h("p", { class: "row" }, orders, h("a", { href: routeOf("chunks.csv", place) }, "Download as CSV")),
    h("ol", { class: "chunks" }, items),
    h(
      "nav",
      { class: "row", "aria-label": "Pages" },
      page > 1 && link(hrefTo({ page: String(Math.min(page - 1, pages)) }), "Previous page"),
      h("span", {}, `Page ${count(page)} of ${count(pages)}`),
      page < pages && link(hrefTo({ page: String(page + 1) }), "Next page"),
    ),
  );
}

/** Quotes that overlap make one stretch. */
function highlighted(text: string, quotes: readonly string[]): Child {
  const stretches = quotes
    .map((quote) => ({ start: text.indexOf(quote), end: text.indexOf(quote) + quote.length }))
    .filter(({ start }) => start >= 0)
    .sort((a, b) => a.start - b.start);
  const parts: Child[] = [];
  let shown = 0;
  for (const { start, end } of stretches) {
    if (end <= shown) continue;
    parts.push(text.slice(shown, start), h("mark", {}, text.slice(Math.max(start, shown), end)));
    shown = end;
  }
  return [parts, text.slice(shown)];
}
