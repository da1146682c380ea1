import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type EChartsOption, init } from "echarts";
import { parseTimestamp } from "../lib/bigdata/schemas.js";
import type { Entry, Row } from "./contenders.js";

const DOTS = 350;
const BANDS = [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6];
const share = (percentage: number): string => `${percentage * 100}%`;

export function drawCharts(directory: string, scenario: string, entries: readonly Entry[]): void {
  mkdirSync(directory, { recursive: true });
  const draw = (name: string, text: string, option: EChartsOption): void => {
    const chart = init(null, null, { renderer: "svg", ssr: true, width: 760, height: 340 });
    const title = { text: `${text} (${scenario}, simulated)`, textStyle: { fontSize: 15 } };
    chart.setOption({ animation: false, useUTC: true, backgroundColor: "#fff", title, legend: {}, ...option });
    writeFileSync(join(directory, `${scenario}-${name}.svg`), chart.renderToSVGString());
    chart.dispose();
  };
  const percentages = [...new Set(entries.map(({ percentage }) => percentage))];
  draw("time", "Seconds by method", {
    xAxis: { type: "category", data: percentages.map(share) },
    yAxis: { type: "value" },
    series: [...new Set(entries.map(({ name }) => name))].map((name) => ({
      name,
      type: "bar",
      label: { show: true, position: "top" },
      data: entries
        .filter((entry) => entry.name === name)
        .map((entry) => [share(entry.percentage), Math.round(entry.seconds)]),
    })),
  });

  const own = entries.filter(({ name }) => name === "ours");
  const evenly = (rows: Row[]): Row[] =>
    rows
      .toSorted((a, b) => a.doc_id.localeCompare(b.doc_id))
      .filter((_, index) => index % Math.ceil(rows.length / DOTS) === 0);
  draw("relevance", `Date against relevance, up to ${DOTS} chunks of each run`, {
    xAxis: { type: "time", splitNumber: 4, axisLabel: { hideOverlap: true } },
    yAxis: { type: "value", name: "relevance" },
    series: own.map(({ percentage, rows }) => ({
      name: share(percentage),
      type: "scatter",
      symbolSize: 4,
      data: evenly(rows).map((row) => [parseTimestamp(row.timestamp), row.chunk_relevance]),
    })),
  });

  const whole = own.find(({ percentage }) => percentage === 1);
  if (!whole) return;
  const counts = (rows: Row[]): number[] =>
    BANDS.map(
      (from, band) =>
        rows.filter(({ chunk_relevance: r }) => r >= from && r < (BANDS[band + 1] ?? Number.POSITIVE_INFINITY)).length,
    );
  const all = counts(whole.rows);
  draw("coverage", "Percent of all chunks fetched, by relevance band", {
    xAxis: {
      type: "category",
      data: BANDS.map((from, band) => (BANDS[band + 1] ? `${from} to ${BANDS[band + 1]}` : `${from} and up`)),
    },
    yAxis: { type: "value", max: 100 },
    series: entries
      .filter(({ name, percentage }) => percentage < 1 && (name === "ours" || name === "vendor-best"))
      .map(({ name, percentage, rows }) => ({
        name: `${name} at ${share(percentage)}`,
        type: "bar",
        data: counts(rows).map((count, band) => (100 * count) / (all[band] || 1)),
      })),
  });
}
