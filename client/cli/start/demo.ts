import { join } from "node:path";
import type { Report } from "../../../lib/lake/runs/report.js";
import { ScreenFolder } from "../../../lib/lake/screens.js";
import { withTables } from "../../../lib/lake/sql/read.js";
import { dateOf, daysOf, windowOf } from "../../../lib/planning/windows.js";
import { writeOutputText } from "../../../lib/storage/output.js";
import { startSimulator } from "../../../simulator/index.js";
import { LABELS, THEME } from "../../../simulator/labels.js";
import { MODEL, startModel } from "../../../simulator/model/server.js";
import { inventedPrices } from "../../../simulator/prices.js";
import { parseLabelSettings, startLabelling } from "../../answers/label-run.js";
import { writeReport } from "../../answers/report.js";
import type { Context } from "../../context.js";
import { count, dataOption, plural, shorten, table } from "../../format.js";
import { reportsOf } from "../../runs/status.js";
import { describeScores } from "../answer/report.js";
import { runAndWatch, watchRun } from "../fetch/run.js";
import { exitStatusOf, summarise } from "../fetch/summary.js";
import { type Handler, log } from "../invocation.js";

const NAME = "demo";
const TEXT = "supply chain disruption";
/** A full grid asks for this many companies a month a request. */
const GRID_COMPANIES = 10;
/** Labelling all six months would make the demo several times as long. */
const LABELLED_FROM = "2025-06-17";
const STAND_IN_RATE = 10_000_000;

export const demo: Handler = async ({ flags, open, print }) => {
  const simulator = await startSimulator({ scenario: "demo", seed: 1, latency: 0.2 });
  const { url: apiBaseUrl, apiKey, companies, startDate, endDate } = simulator;
  const model = await startModel();
  // The user's own keys, model server and cluster play no part.
  const others = Object.entries(process.env).filter(([name]) => !/^(BIGDATA|OPENAI|TEMPORAL)_/.test(name));
  const env = { ...Object.fromEntries(others), ...model.env };
  const context = open({ apiKey, apiBaseUrl, env }, "demo");
  try {
    log(
      `Searching ${count(companies.length)} invented companies for "${TEXT}", ${startDate} to ${endDate}, on a simulator.`,
    );
    const universe = companies.map(({ id }) => id);
    const settings = { name: NAME, universe, text: [TEXT], startDate, endDate, chunkPercentage: 1, label: false };
    const report = await runAndWatch(context, "run", { ...settings, inProcess: flags.inProcess === true });
    const results =
      report.status === "complete"
        ? [...(await sample(context)), ...(await savings(context, report, universe.length))]
        : [];
    const { isRemote, localDirectory } = await context.storage();
    const folder = isRemote ? localDirectory : context.data;
    const answer =
      report.status === "complete"
        ? await labelAndReport(context, folder)
        : { lines: [], status: exitStatusOf(report) };
    const prices = join(folder, "demo-prices.csv");
    await writeOutputText(prices, undefined, inventedPrices(universe, startDate, endDate));
    // In a clone, the command is not on PATH.
    const serve = process.env.npm_lifecycle_event === "demo" ? "npm run serve --" : "smart-batching serve";
    const next = [
      `Invented prices, to try \`smart-batching backtest\` with: ${prices}`,
      `Explore it in a browser: ${serve}${dataOption(context.data)}`.replace(/ --$/, ""),
    ];
    const summary = await summarise(report, context);
    print(report, () => [...results, ...summary, "", ...answer.lines, ...next]);
    return answer.status;
  } finally {
    await Promise.all([simulator.close(), model.close()]);
  }
};

async function labelAndReport(context: Context, folder: string): Promise<{ lines: string[]; status: number }> {
  log(`Labelling the chunks from ${LABELLED_FROM} on with a stand-in for a model, which only matches words.`);
  const standIn = { model: MODEL.name, modelPrice: [0, 0], modelRequestsPerMinute: STAND_IN_RATE };
  // The stand-in ends with this command, so later runs must not look for it.
  const given = { name: NAME, theme: THEME, labels: LABELS, startDate: LABELLED_FROM, label: false, inProcess: true };
  const settings = parseLabelSettings({ ...given, ...standIn }, String);
  const labelling = await watchRun(context, settings, () => startLabelling(context, settings));
  if (labelling.status !== "complete")
    return { lines: await summarise(labelling, context), status: exitStatusOf(labelling) };

  const write = (ending: string) =>
    writeReport(context, NAME, join(folder, `demo-report.${ending}`), { startDate: LABELLED_FROM }, String);
  const [page, workbook] = [await write("html"), await write("xlsx")];
  const lines = [
    `${THEME}, as labelled by a stand-in that only matches words, and is no real model:`,
    ...describeScores(page),
    `Open the report: ${page.out} or ${workbook.out}`,
  ];
  return { lines, status: 0 };
}

async function sample(context: Context): Promise<string[]> {
  return withTables(
    await context.openLake(),
    { screen: NAME, tables: ["chunks", "chunk_entities"] },
    async (engine) => {
      const best = await engine.rows<{ date: string; headline: string; chunk_text: string }>(
        "SELECT date, headline, chunk_text FROM chunks ORDER BY chunk_relevance DESC, doc_id LIMIT 3",
      );
      const busiest = await engine.rows<object>(`
      SELECT entity_name, count(*) AS chunks, round(avg(chunk_sentiment), 2)
      FROM chunk_entities GROUP BY 1 ORDER BY chunks DESC, 1 LIMIT 5`);
      return [
        "The most relevant chunks:",
        ...best.flatMap(({ date, headline, chunk_text }) => [
          `  ${date}  ${shorten(headline, 96)}`,
          `    ${shorten(chunk_text, 106)}`,
        ]),
        "",
        ...table(["company", "chunks", "mean sentiment"], busiest.map(Object.values)),
        "",
      ];
    },
  );
}

async function savings(context: Context, { start_date, end_date }: Report, companies: number): Promise<string[]> {
  const months = new Set(daysOf(windowOf(start_date, end_date)).map(({ start }) => dateOf(start).slice(0, 7))).size;
  const grid = Math.ceil(companies / GRID_COMPANIES) * months;
  // A repeated demo finds everything fetched, and so makes hardly any request of its own.
  const reports = await reportsOf(context, new ScreenFolder(await context.openLake(), NAME));
  const fetching = reports.filter((run) => run.chunks_fetched > 0);
  const requests = fetching.reduce((total, run) => total + run.requests, 0);
  const saved = Math.round(100 * (1 - requests / grid));
  return [
    `A full grid (${GRID_COMPANIES} companies a month a request) needs ${plural(grid, "request")}. This took ${count(requests)}: ${saved}% fewer.`,
    "",
  ];
}
