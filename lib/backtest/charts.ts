// The report's charts, as SVG. The build bundles ECharts into this file, so that it is no dependency.
import { BarChart, LineChart } from "echarts/charts";
import { GridComponent } from "echarts/components";
import { init, use } from "echarts/core";
import { SVGRenderer } from "echarts/renderers";
import type { BacktestResult } from "./results.js";

use([BarChart, LineChart, GridComponent, SVGRenderer]);

function draw(height: number, option: object): string {
  const chart = init(null, null, { renderer: "svg", ssr: true, width: 860, height });
  chart.setOption({
    animation: false,
    useUTC: true,
    color: ["#2f74d0"],
    grid: { left: 64, right: 30, top: 16, bottom: 30 },
    ...option,
  });
  const svg = chart.renderToSVGString();
  chart.dispose();
  return svg;
}

export function chartsOf({ daily, quintiles }: BacktestResult): Record<string, string> {
  const inPercent = { axisLabel: { formatter: (value: number) => `${Number((100 * value).toFixed(3))}%` } };
  const xAxis = {
    type: "time",
    axisLabel: { hideOverlap: true, formatter: { day: "{MMM} {d}", month: "{MMM} {yyyy}" } },
  };
  const line = (value: (row: (typeof daily)[number]) => number) => ({
    type: "line",
    showSymbol: daily.length < 2,
    lineStyle: { width: 1.5 },
    data: daily.map((row) => [row.date, value(row)]),
  });
  return {
    "What 1 became": draw(300, { xAxis, yAxis: { scale: true }, series: line((row) => row.value) }),
    Drawdown: draw(180, {
      xAxis,
      yAxis: inPercent,
      color: ["#c9372c"],
      series: { ...line((row) => -row.drawdown), areaStyle: { opacity: 0.2 } },
    }),
    "Mean next-day return, by quintile of the signal": draw(220, {
      xAxis: { type: "category", data: ["1 (lowest)", "2", "3", "4", "5 (highest)"] },
      yAxis: inPercent,
      series: { type: "bar", barMaxWidth: 70, data: quintiles.map((row) => row.mean_daily_return) },
    }),
  };
}
