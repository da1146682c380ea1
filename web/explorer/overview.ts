import { type Child, h } from "../dom.js";
import type { BasketRow, Overview } from "../server/views.js";
import { chart, palette } from "./chart.js";
import { companyLink, go, hrefTo, load, type Place, routeOf } from "./place.js";
import { card, count, counted, eventually, sentimentOf, table } from "./widgets.js";

const TOP = 9;
const pick = (changes: Place): void => go(hrefTo({ view: "chunks", ...changes }));
const indexed = (say: (index: number) => string) => ({
  formatter: (point: object) => say((point as { dataIndex: number }).dataIndex),
});

export async function overviewOf(place: Place, universe: number): Promise<Child> {
  const { totals, series, companies, sample } = await load<Overview>(routeOf("overview", place));
  if (totals.chunks === 0)
    return card("No chunks", h("p", {}, "Nothing matches these filters, or nothing has been published yet."));
  const figure = (value: Child, label: string): Child =>
    h("span", {}, h("span", { class: "figure" }, value), ` ${label}`);
  const others = companies.filter(({ id }) => id !== place.company);
  const figures = h(
    "p",
    { class: "row" },
    [figure(count(totals.chunks), "chunks"), figure(count(totals.documents), "documents")],
    [
      !place.company && figure(count(companies.length), "companies"),
      figure(sentimentOf(totals.sentiment), "mean sentiment"),
    ],
  );
  const rows = others
    .slice(0, TOP)
    .map(({ id, name, chunks, sentiment }) => [companyLink(id, name), count(chunks), sentimentOf(sentiment)]);
  const cards = [
    card("Volume and sentiment", volumeChart(series)),
    card(
      place.company ? "Named together with" : "Top companies",
      rows.length > 0
        ? table(["Company", "#Chunks", "#Sentiment"], rows)
        : h("p", { class: "muted" }, "No other company."),
    ),
    place.view !== "company" && [
      card("Date against relevance", relevanceChart(sample, totals.chunks)),
      card("Coverage by company", coverageChart(companies, universe)),
    ],
  ];
  return [figures, h("div", { class: "grid" }, cards), place.view !== "company" && eventually(() => planOf(place))];
}

function volumeChart(series: Overview["series"]): Child {
  return chart(
    "Chunks and their mean sentiment over time",
    {
      legend: { top: 0 },
      tooltip: { trigger: "axis" },
      xAxis: { type: "time" },
      yAxis: [
        { type: "value", minInterval: 1 },
        { type: "value", min: -1, max: 1, splitLine: { show: false } },
      ],
      series: [
        {
          name: series[0]?.from === series[0]?.to ? "Chunks a day" : "Chunks a week",
          type: "bar",
          barMaxWidth: 24,
          data: series.map(({ from, chunks }) => [from, chunks]),
        },
        {
          name: "Sentiment (right)",
          type: "line",
          yAxisIndex: 1,
          silent: true,
          showSymbol: series.length < 2,
          lineStyle: { width: 1.5 },
          data: series.map(({ from, sentiment }) => [from, sentiment?.toFixed(2) ?? "-"]),
        },
      ],
    },
    (index) => pick({ from: series[index]?.from, to: series[index]?.to }),
  );
}

function relevanceChart(sample: Overview["sample"], total: number): Child {
  const picture = chart(
    "The relevance of chunks by their date",
    {
      tooltip: indexed(
        (index) => `${sample[index]?.timestamp.slice(0, 10)}, relevance ${sample[index]?.relevance?.toFixed(2)}`,
      ),
      xAxis: { type: "time" },
      yAxis: { type: "value", name: "Relevance" },
      series: {
        type: "scatter",
        symbolSize: 5,
        itemStyle: { opacity: 0.5 },
        data: sample.map(({ timestamp, relevance }) => [timestamp, relevance]),
      },
    },
    (index) => go(hrefTo({ doc: sample[index]?.doc_id, cnum: String(sample[index]?.chunk_index) })),
  );
  return [
    h("p", { class: "muted" }, `${count(sample.length)} of ${counted(total, "chunk")}. Click one to read it.`),
    picture,
  ];
}

function coverageChart(companies: Overview["companies"], universe: number): Child {
  const picture = chart(
    "Chunks by company, from the busiest to the quietest",
    {
      tooltip: indexed((index) => `${companies[index]?.name}: ${counted(companies[index]?.chunks ?? 0, "chunk")}`),
      xAxis: {
        type: "value",
        name: "Companies, busiest first",
        nameLocation: "middle",
        nameGap: 26,
        max: Math.max(universe, companies.length),
        minInterval: 1,
      },
      yAxis: { type: "log", name: "Chunks", min: 1 },
      series: { type: "scatter", symbolSize: 5, data: companies.map(({ chunks }, index) => [index + 1, chunks]) },
    },
    (index) => go(hrefTo({ view: "company", company: companies[index]?.id })),
  );
  return [
    h("p", { class: "muted" }, `${count(companies.length)} of ${counted(universe, "company", "companies")} appear.`),
    picture,
  ];
}

async function planOf(place: Place): Promise<Child> {
  const baskets = (await load<BasketRow[]>(routeOf("baskets", place))).reverse();
  const tooltip = indexed((index) => {
    const { window_start = "", window_end = "", companies = 0, expected = 0, fetched = 0 } = baskets[index] ?? {};
    return `${window_start.slice(0, 10)} to ${window_end.slice(0, 10)}\n${counted(companies, "company", "companies")}: ${count(fetched)} of ${count(expected)} expected`;
  });
  const open = (index: number): void =>
    pick({ from: baskets[index]?.window_start.slice(0, 10), to: baskets[index]?.window_end.slice(0, 10) });
  // One line with breaks draws each basket's window.
  const spans = baskets.flatMap(({ window_start, window_end, fetched }) => [
    [window_start, fetched],
    [window_end, fetched],
    [window_end, "-"],
  ]);
  const overTime = chart(
    "Each basket's window, at the height of the chunks that it fetched",
    {
      tooltip,
      xAxis: { type: "time" },
      yAxis: { type: "value", name: "Fetched" },
      series: [
        { type: "scatter", symbolSize: 6, data: baskets.map(({ window_start, fetched }) => [window_start, fetched]) },
        {
          type: "line",
          silent: true,
          showSymbol: false,
          lineStyle: { color: palette().main, opacity: 0.6 },
          data: spans,
        },
      ],
    },
    open,
  );
  const xAxis = { type: "value", name: "Expected", nameLocation: "middle", nameGap: 26 } as const;
  const series = {
    type: "scatter" as const,
    symbolSize: 7,
    data: baskets.map(({ expected, fetched }) => [expected, fetched]),
  };
  const against = chart(
    "Each basket's expected chunks against those fetched",
    { tooltip, xAxis, yAxis: { type: "value", name: "Fetched" }, series },
    open,
  );
  return h(
    "div",
    { class: "grid" },
    card(`The plan: ${counted(baskets.length, "basket")} over time`, overTime),
    card("Expected against fetched", against),
  );
}
