import type { EChartsOption } from "echarts";
import { BarChart, HeatmapChart, LineChart, ScatterChart } from "echarts/charts";
import { GridComponent, LegendComponent, TooltipComponent, VisualMapComponent } from "echarts/components";
import { init, use } from "echarts/core";
import { CanvasRenderer } from "echarts/renderers";
import { h } from "../dom.js";

use([
  BarChart,
  HeatmapChart,
  LineChart,
  ScatterChart,
  GridComponent,
  LegendComponent,
  TooltipComponent,
  VisualMapComponent,
  CanvasRenderer,
]);

export const darkMode = matchMedia("(prefers-color-scheme: dark)");

export function palette() {
  return darkMode.matches
    ? {
        main: "#6fa8ff",
        second: "#ffb454",
        faint: "#2a303c",
        pale: "#35537f",
        bad: "#ff8a80",
        text: "#a5aebe",
        card: "#1a1e26",
      }
    : {
        main: "#2f74d0",
        second: "#c4690a",
        faint: "#e6eaf0",
        pale: "#a9c7ee",
        bad: "#c9372c",
        text: "#545d6d",
        card: "#ffffff",
      };
}

/** `onPick` gets the index of the datum that was clicked. */
export function chart(label: string, option: EChartsOption, onPick?: (index: number) => void): HTMLElement {
  const element = h("div", { class: "chart", role: "img", "aria-label": label });
  const { main, second, faint, text } = palette();
  const axis = {
    axisLabel: { color: text, hideOverlap: true },
    nameTextStyle: { color: text },
    splitLine: { lineStyle: { color: faint } },
  };
  const theme = {
    color: [main, second],
    legend: { textStyle: { color: text } },
    valueAxis: axis,
    logAxis: axis,
    timeAxis: { ...axis, axisLabel: { ...axis.axisLabel, formatter: { day: "{MMM} {d}", month: "{MMM} {yyyy}" } } },
    categoryAxis: axis,
  };
  let instance: ReturnType<typeof init> | undefined;
  const observer = new ResizeObserver(() => {
    if (!element.isConnected) {
      observer.disconnect();
      return instance?.dispose();
    }
    if (instance) return instance.resize();
    instance = init(element, theme);
    // Tooltips are drawn, not built from markup, since they show the documents' own text.
    const tooltip = { renderMode: "richText", confine: true, ...option.tooltip };
    instance.setOption({
      animation: false,
      useUTC: true,
      grid: { left: 8, right: 16, top: 34, bottom: 24, outerBoundsContain: "all" },
      ...option,
      tooltip,
    });
    if (!onPick) return;
    if (!("trigger" in tooltip)) return void instance.on("click", ({ dataIndex }) => onPick(dataIndex));
    // A bar can be too thin to hit, so a click picks whichever one the tooltip is on.
    let pointed: number | undefined;
    instance.on("updateAxisPointer", (event) => {
      pointed = (event as { dataIndex?: number }).dataIndex;
    });
    instance.getZr().on("click", () => void (pointed !== undefined && onPick(pointed)));
  });
  observer.observe(element);
  return element;
}
