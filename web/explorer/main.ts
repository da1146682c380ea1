import { type Child, fill, h } from "../dom.js";
import type { Choices } from "../server/views.js";
import { darkMode } from "./chart.js";
import { chunksOf } from "./chunks.js";
import { filtersOf } from "./filters.js";
import { heatMapOf } from "./heat-map.js";
import { overviewOf } from "./overview.js";
import { here, hrefTo, link, load, type Place, routeOf } from "./place.js";
import { showReader } from "./reader.js";
import { screensView } from "./screens.js";
import { eventually } from "./widgets.js";

const CHOICES_FRESH_MS = 60_000;
const [trail, view] = ["trail", "view"].map((id) => document.getElementById(id)) as [HTMLElement, HTMLElement];
let shown: string | undefined;
let remembered: { screen: string | undefined; at: number; choices: Choices } | undefined;

async function choicesFor({ screen }: Place): Promise<Choices> {
  if (!remembered || remembered.screen !== screen || Date.now() - remembered.at > CHOICES_FRESH_MS) {
    remembered = { screen, at: Date.now(), choices: await load(routeOf("choices", { screen })) };
  }
  return remembered.choices;
}

async function screenView(place: Place, heading: HTMLElement): Promise<Child> {
  const choices = await choicesFor(place);
  if (place.view === "company")
    fill(heading, choices.companies.find(({ id }) => id === place.company)?.name ?? place.company);
  if (heading.isConnected) document.title = `${heading.textContent} · smart-batching`;
  const tab = (name: string | undefined, label: string): Child =>
    link(hrefTo({ view: name }), label, { "aria-current": place.view === name && "page" });
  return [
    h(
      "nav",
      { class: "row", "aria-label": "Views" },
      tab(undefined, "Overview"),
      tab("heat", "Heat map"),
      tab("chunks", "Chunks"),
      place.company && tab("company", "Company"),
    ),
    filtersOf(place, choices),
    contentOf(place, choices),
  ];
}

function contentOf(place: Place, choices: Choices): Child {
  if (place.view === "heat") return eventually(() => heatMapOf(place));
  return [
    place.view !== "chunks" && eventually(() => overviewOf(place, choices.companies.length)),
    place.view && eventually(() => chunksOf(place, choices)),
  ];
}

function render(): void {
  const place = here();
  // Opening or closing a document leaves the page behind it as it is.
  if (hrefTo({}) !== shown) {
    const heading = h("h1", {}, place.screen ?? "Screens");
    document.title = "smart-batching";
    fill(
      trail,
      link("/", "smart-batching"),
      place.screen && [" / ", link(hrefTo({ screen: place.screen }, {}), place.screen)],
    );
    fill(
      view,
      heading,
      eventually(() => (place.screen ? screenView(place, heading) : screensView())),
    );
    if (shown !== undefined) view.focus();
    shown = hrefTo({});
  }
  showReader(place);
}

addEventListener("popstate", render);
darkMode.addEventListener("change", () => {
  shown = undefined;
  render();
});
render();
