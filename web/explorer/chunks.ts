import { type Child, h } from "../dom.js";
import type { Choices, ChunkPage } from "../server/views.js";
import { card, count, counted, sentimentOf } from "./parts.js";
import { companyLink, hrefTo, link, load, type Place, routeOf } from "./place.js";

const ORDERS = { relevance: "Most relevant", newest: "Newest", oldest: "Oldest" };

export async function chunksOf(place: Place, { companies }: Choices): Promise<Child> {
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
      h("p", { class: "text" }, row.chunk_text),
      h(
        "p",
        { class: "row muted" },
        row.entity_ids.map((id) => companyLink(id, names.get(id) ?? id)),
      ),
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
