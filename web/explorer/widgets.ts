import { button, type Child, fill, h } from "../dom.js";

export const count = (value: number): string => Math.round(value).toLocaleString("en-US");
export const counted = (value: number, one: string, many = `${one}s`): string =>
  `${count(value)} ${value === 1 ? one : many}`;

export function sentimentOf(value: number | null): Child {
  return value === null
    ? "–"
    : h(
        "span",
        { class: value < -0.1 ? "bad" : value > 0.1 && "good" },
        `${value >= 0.005 ? "+" : ""}${value.toFixed(2).replace("-0.00", "0.00")}`,
      );
}

export const card = (title: Child, ...children: Child[]): HTMLElement =>
  h("section", { class: "card" }, h("h2", {}, title), children);

/** A heading that starts with # is of a column of numbers. */
export function table(headings: string[], rows: Child[][]): HTMLElement {
  const style = (column: number) => ({ class: headings[column]?.startsWith("#") && "number" });
  const head = h(
    "tr",
    {},
    headings.map((heading, column) => h("th", style(column), heading.replace("#", ""))),
  );
  const body = rows.map((cells) =>
    h(
      "tr",
      {},
      cells.map((cell, column) => h("td", style(column), cell)),
    ),
  );
  return h("div", { class: "wide", tabindex: 0 }, h("table", {}, h("thead", {}, head), h("tbody", {}, body)));
}

/** Shows that something is loading, and then it or why it failed. */
export function eventually(produce: () => Promise<Child>): HTMLElement {
  const holder = h("div", { class: "stack" });
  const attempt = (): void => {
    fill(holder, h("p", { class: "card loading", role: "status" }, "Loading…"));
    produce().then(
      (content) => fill(holder, content),
      (error: Error) =>
        fill(
          holder,
          h(
            "div",
            { class: "card", role: "alert" },
            h("p", { class: "bad" }, `This could not be loaded. ${error.message}`),
            button("Try again", attempt),
          ),
        ),
    );
  };
  attempt();
  return holder;
}
