import { type Child, h } from "../dom.js";
import type { Choices, Named } from "../server/views.js";
import { FILTERS, go, hrefTo, link, type Place } from "./place.js";

export function filtersOf(place: Place, { companies, texts, sources, labels }: Choices): HTMLFormElement {
  const field = (label: string, control: Child): Child => h("label", {}, label, control);
  const input = (name: keyof Place, type: string): Child => h("input", { name, type, value: place[name] });
  const select = (name: keyof Place, options: Named[]): Child =>
    h(
      "select",
      { name },
      [{ id: "", name: "All" }, ...options].map(({ id, name: label }) =>
        h("option", { value: id, selected: id === place[name] }, label),
      ),
    );
  const own = (values: string[]): Named[] => values.map((id) => ({ id, name: id }));

  const labelOf = ({ id, name }: Named): string => (name === id ? id : `${name} (${id})`);
  const chosen = companies.find(({ id }) => id === place.company);
  const company = h("input", {
    name: "company",
    list: "companies",
    placeholder: "All",
    value: chosen ? labelOf(chosen) : place.company,
  });
  const list = h("datalist", { id: "companies" });
  // Thousands of options are built only when someone wants them.
  company.addEventListener(
    "focus",
    () => list.append(...companies.map((one) => h("option", { value: labelOf(one) }))),
    { once: true },
  );
  company.addEventListener("input", () => company.setCustomValidity(""));

  const onsubmit = (event: SubmitEvent): void => {
    event.preventDefault();
    const typed = company.value.trim().toLowerCase();
    const exact = companies.filter((one) =>
      [labelOf(one), one.id, one.name].some((spelling) => spelling.toLowerCase() === typed),
    );
    const [match, ...others] =
      exact.length > 0 ? exact : companies.filter(({ name }) => name.toLowerCase().includes(typed));
    if (typed && (!match || others.length > 0)) {
      company.setCustomValidity(
        match ? "Several companies match. Choose one from the list." : "No company of this screen has that name or id.",
      );
      return void company.reportValidity();
    }
    const values = Object.fromEntries(new FormData(form)) as Place;
    go(
      hrefTo({
        ...values,
        company: typed && match?.id,
        ...(!typed && place.view === "company" && { view: undefined }),
      }),
    );
  };
  const form = h(
    "form",
    { class: "card", "aria-label": "Filters", onsubmit },
    [
      field("Company", company),
      list,
      texts.length > 1 && field("Query text", select("text", own(texts))),
      labels.length > 0 && field("Label", select("label", own(labels))),
      field("Contains", input("words", "search")),
    ],
    [
      field("From", input("from", "date")),
      field("To", input("to", "date")),
      field("Source", select("source", sources)),
    ],
    [
      field("Sentiment", select("sentiment", own(["negative", "neutral", "positive"]))),
      field(
        "Least relevance",
        h("input", { name: "relevance", type: "number", min: 0, step: "any", value: place.relevance }),
      ),
      h("button", { name: "apply" }, "Apply"),
    ],
    FILTERS.some((name) => place[name]) &&
      link(hrefTo({ screen: place.screen, view: place.view === "company" ? undefined : place.view }, {}), "Clear"),
  );
  return form;
}
