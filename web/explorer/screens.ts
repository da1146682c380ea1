// The first page: every screen, with its runs, coverage and gaps.

import { type Child, fill, h } from "../dom.js";
import type { ScreenCard } from "../server/views.js";
import { chart, palette } from "./chart.js";
import { go, hrefTo, link, load } from "./place.js";
import { card, count, counted, table } from "./widgets.js";

const POLL_MS = 2000;
const GAPS_LISTED = 8;
const STATES = ["Not fetched", "Sample or part", "Whole", "Gap", "Dropped"];

export async function screensView(): Promise<Child> {
  const holder = h("div", { class: "stack" });
  const drawn = new Map<string, { json: string; element: HTMLElement; live: HTMLElement }>();
  const draw = (screens: ScreenCard[]): void => {
    const cards = screens.map(({ open, spend, ...screen }) => {
      // A card is built again only when it has changed, so that focus and open details stay.
      const json = JSON.stringify({ ...screen, runs: screen.runs.map(({ run_id, status }) => [run_id, status]) });
      const known = drawn.get(screen.name);
      const live = known?.live ?? h("div");
      fill(
        live,
        h("p", {}, `Spent: ${spend}`),
        open.map(({ run_id, fraction, text }) => [
          h("progress", { value: fraction, "aria-label": `Run ${run_id}` }),
          h("p", { class: "muted" }, text),
        ]),
      );
      const element = known?.json === json ? known.element : cardOf(screen, live);
      drawn.set(screen.name, { json, element, live });
      return element;
    });
    if (cards.length === 0)
      fill(
        holder,
        card(
          "No screens yet",
          h("p", {}, "Fetch one with smart-batching run, or try smart-batching demo. It will appear here."),
        ),
      );
    else if (
      cards.length !== holder.children.length ||
      cards.some((element, index) => element !== holder.children[index])
    )
      fill(holder, cards);
  };
  draw(await load("/api/screens"));
  const trouble = h("p", { class: "bad", role: "status" });
  const poll = async (): Promise<void> => {
    if (!holder.isConnected) return;
    fill(
      trouble,
      (await load<ScreenCard[]>("/api/screens").then(
        draw,
        (error: Error) => `This may be out of date. ${error.message}`,
      )) ?? "",
    );
    setTimeout(poll, POLL_MS);
  };
  setTimeout(poll, POLL_MS);
  return [holder, trouble];
}

type Settled = Omit<ScreenCard, "open" | "spend">;

function cardOf(screen: Settled, live: HTMLElement): HTMLElement {
  const { name, texts, companies, service, schedule, gaps, runs } = screen;
  const origin = { local: " · your own documents", demo: " · invented by the simulator" }[service] ?? "";
  const gapRows = gaps
    .slice(0, GAPS_LISTED)
    .map((gap) => [gap.reason, gap.start.slice(0, 10), gap.end.slice(0, 10), count(gap.companies), gap.message]);
  const runRows = runs.map((run) => [
    run.run_id,
    run.kind,
    run.error ? `${run.status}: ${run.error}` : run.status,
    run.start_date,
    run.end_date,
    count(run.chunks_written),
    (run.cost_usd ?? 0).toLocaleString("en-US", { style: "currency", currency: "USD" }),
  ]);
  return card(
    link(hrefTo({ screen: name }, {}), name),
    h(
      "p",
      { class: "muted" },
      `${texts.map((text) => (text ? `“${text}”` : "Everything")).join(", ")} · ${counted(companies, "company", "companies")}${origin}`,
    ),
    live,
    schedule && h("p", {}, `Schedule: ${schedule}`),
    screen.dropped.map(({ start_date, end_date }) => h("p", {}, `Dropped: ${start_date} to ${end_date}`)),
    calendarOf(screen),
    gaps.length > 0 &&
      h(
        "details",
        { open: true },
        h("summary", { class: "bad" }, counted(gaps.length, "gap")),
        table(["Reason", "From", "To", "#Companies", "Why"], gapRows),
        gaps.length > GAPS_LISTED &&
          h(
            "p",
            { class: "muted" },
            'These are the first. The table gaps has them all: smart-batching query "FROM gaps"',
          ),
      ),
    h(
      "details",
      {},
      h("summary", {}, `Runs: the latest is ${runs[0]?.status ?? "not begun"}`),
      table(["Run", "Kind", "Status", "From", "To", "#New chunks", "#Cost"], runRows),
    ),
  );
}

/** A row for each month and a cell for each day. */
function calendarOf({ name, covered, dropped, gaps, texts }: Settled): Child {
  const holes = gaps.map(({ start, end }) => ({ start_date: start.slice(0, 10), end_date: end.slice(0, 10) }));
  const edges = [...covered, ...dropped, ...holes].flatMap(({ start_date, end_date }) => [start_date, end_date]).sort();
  if (edges.length === 0) return h("p", { class: "muted" }, "No day is done yet.");
  const days: string[] = [];
  for (let time = Date.parse(`${edges[0]?.slice(0, 7)}-01`); time <= Date.parse(edges.at(-1) ?? ""); time += 86_400_000)
    days.push(new Date(time).toISOString().slice(0, 10));
  const months = [...new Set(days.map((day) => day.slice(0, 7)))];
  const stateOf = (day: string): number => {
    const holds = ({ start_date, end_date }: (typeof holes)[number]): boolean => start_date <= day && day <= end_date;
    if (dropped.some(holds)) return 4;
    const ranges = covered.filter(holds);
    const whole = texts.every((text) =>
      ranges.some((range) => range.query_text === text && range.chunk_percentage === 1),
    );
    return holes.some(holds) ? 3 : whole ? 2 : Number(ranges.length > 0);
  };
  const { faint, pale, main, bad, second, text, card: background } = palette();
  const pieces = [faint, pale, main, bad, second].map((color, value) => ({ value, color, label: STATES[value] }));
  const element = chart(
    `Days covered: ${covered.map((range) => `${range.start_date} to ${range.end_date}`).join(", ") || "none"}`,
    {
      tooltip: {
        formatter: (point) =>
          "dataIndex" in point ? `${days[point.dataIndex]}: ${STATES[stateOf(days[point.dataIndex] ?? "")]}` : "",
      },
      visualMap: {
        type: "piecewise",
        pieces,
        orient: "horizontal",
        left: 0,
        top: 4,
        itemWidth: 12,
        itemGap: 8,
        textGap: 4,
        textStyle: { color: text, fontSize: 11 },
      },
      xAxis: { type: "category", data: Array.from({ length: 31 }, (_, day) => day + 1), axisLine: { show: false } },
      yAxis: { type: "category", data: months, inverse: true, axisLine: { show: false } },
      series: {
        type: "heatmap",
        itemStyle: { borderColor: background, borderWidth: 2 },
        data: days.map((day) => [Number(day.slice(8)) - 1, months.indexOf(day.slice(0, 7)), stateOf(day)]),
      },
    },
    (index) => go(hrefTo({ screen: name, view: "chunks", from: days[index], to: days[index] }, {})),
  );
  element.style.height = `${72 + months.length * (months.length > 24 ? 9 : 18)}px`;
  return element;
}
