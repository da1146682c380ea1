// The panel of a screen's signal and the user's prices.
import { InputError } from "../basics/errors.js";
import type { ScreenFolder } from "../lake/screens.js";
import type { PortfolioOptions, SignalOptions } from "./options.js";
import { collect, type Panel } from "./panel.js";
import type { Unmatched } from "./prices/matching.js";
import { readPrices } from "./prices/read.js";
import { createSignals, signalsOf } from "./signal.js";
import type { Workspace } from "./workspace.js";

export const DEFAULT_SIGNAL = "weighted_sentiment";

export interface ScreenPanelRequest {
  screen: ScreenFolder;
  prices: string;
  priceColumn?: string | undefined;
  tickers: Record<string, string>;
  options: PortfolioOptions & SignalOptions;
  dataOption?: string | undefined;
}

export async function screenPanel(
  workspace: Workspace,
  { screen, prices, priceColumn, tickers, options, dataOption }: ScreenPanelRequest,
): Promise<Panel & { unmatched: Unmatched[] }> {
  const { engine } = workspace;
  const signals = signalsOf(options);
  const signal = signals.find((name) => name === (options.signalColumn ?? DEFAULT_SIGNAL).toLowerCase());
  if (!signal)
    throw new InputError(`A screen has no signal ${options.signalColumn}. Choose one of ${signals.join(", ")}.`);
  const ids = await screen.universe();
  const read = await readPrices(workspace, {
    path: prices,
    options: { ...options, priceColumn },
    screen: screen.name,
    ids,
    tickers,
  });
  const { calendar, companies, unmatched, notes } = read;
  const warnings = [
    ...read.warnings,
    ...(await createSignals(engine, { screen, options, companies, calendar, dataOption })),
  ];
  // Without a price nothing can be bought. A move across such days is earned on the day that trading resumes.
  await engine.run(`CREATE TABLE joined AS
    WITH returns AS (
      SELECT id, date, price, lead(price) OVER own / last_value(price IGNORE NULLS) OVER own - 1 AS next
      FROM (FROM (SELECT DISTINCT id FROM prices), (SELECT DISTINCT date FROM prices)) LEFT JOIN prices USING (date, id) WINDOW own AS (PARTITION BY id ORDER BY date))
    SELECT returns.date, id, if(price IS NULL, NULL, ${signal}::DOUBLE) AS signal, next, chunk_count NOT NULL AS covered
    FROM returns JOIN signals ON id = entity_id AND returns.date = signals.date`);
  const [{ first, last } = {}] = await engine.rows<{ first?: string; last?: string }>(
    "SELECT min(date) FILTER (signal != 0) AS first, max(date) AS last FROM joined WHERE covered",
  );
  if (!last && options.label) {
    throw new InputError(
      `${prices} has no day in the range that the screen has fetched and labelled. \`smart-batching status ${screen.name}\` shows what it has.`,
    );
  }
  if (!last) {
    throw new InputError(
      `${prices} runs from ${calendar[0]} to ${calendar.at(-1)}, and the screen covers none of those days in the range. \`smart-batching status ${screen.name}\` shows what it covers.`,
    );
  }
  if (!first)
    throw new InputError(
      `${signal} is empty or zero on every day. Choose another --signal-column, such as abnormal_volume.`,
    );
  const panel = await collect(engine, "joined", prices, { ...options, startDate: first, endDate: last });
  return { ...panel, notes, warnings, unmatched };
}
