import { InputError } from "../../../lib/basics/errors.js";
import type { Limits } from "../../../lib/paying/caller.js";
import { checkOutput, writeOutputText } from "../../../lib/storage/output.js";
import type { Context } from "../../context.js";
import { MOST_USD } from "../../doctor/check.js";
import { examine } from "../../doctor/examine.js";
import { bugReportOf, describeOutcomes, reportOf } from "../../doctor/report.js";
import { isMostlyUnknown } from "../../doctor/service.js";
import { type Wanted, WELL_KNOWN } from "../../doctor/subject.js";
import { dollars, plural } from "../../format.js";
import { limitsOf, rangeOf, type Settings } from "../../options/settings.js";
import { describeUniverse, loadUniverse } from "../../runs/prepare.js";
import { settingsOf } from "../fetch/run.js";
import { type Handler, log } from "../invocation.js";

export const doctor: Handler = async ({ args: [screenFile], flags: { out, ...flags }, open, print }) => {
  const settings = await settingsOf(flags, screenFile);
  const context = open(settings);
  const limits = limitsOf(settings, context.env);
  // What is wrong with the lake is for its check to report.
  if (typeof out === "string") checkOutput(out, await context.findLake().catch(() => undefined));
  const wanted = settings.local ? undefined : await wantedBy(context, settings, limits);

  if (wanted && context.hasKey) {
    const companies = settings.universe
      ? "your companies"
      : plural(wanted.companies.length, "well-known company", "well-known companies");
    log(`Trying the service on ${companies}. This costs at most ${dollars(MOST_USD)}, and stores no document.`);
  }
  const { outcomes, obstacles, warning } = await examine(context, settings, wanted, limits);
  const account = await context.account.read();
  const report = reportOf(outcomes, account);
  print(report, () => describeOutcomes(outcomes, account));
  if (warning) log(`Warning: ${warning}`);
  if (account.unconfirmed.usd > 0)
    log(`Replies that were lost, or had no price, may have cost up to ${dollars(account.unconfirmed.usd)} more.`);

  if (typeof out === "string") {
    const text = `${JSON.stringify(bugReportOf(report, account, context, settings), null, 2)}\n`;
    await writeOutputText(out, undefined, text);
    log(`Saved ${out}, which holds no key and no text of a document.`);
  }
  for (const { message } of obstacles) log(`Error: ${message}`);
  if (obstacles.length > 0) return obstacles.some((obstacle) => obstacle instanceof InputError) ? 2 : 1;
  if (isMostlyUnknown(outcomes)) {
    log("Too little of the service could be checked to say that it works.");
    return 3;
  }
  return outcomes.some(({ status }) => status === "differs") ? 3 : 0;
};

async function wantedBy(context: Context, settings: Settings, limits: Limits): Promise<Wanted> {
  const range = (settings.startDate ?? settings.endDate) ? rangeOf(settings) : undefined;
  // Without a key the companies go unused, and their look-up would keep the model from being tried.
  if (!settings.universe || !context.hasKey) return { companies: Object.keys(WELL_KNOWN), range };
  const universe = await loadUniverse(context, settings.universe, settings, limits);
  describeUniverse(universe, log);
  return { companies: universe.ids, range };
}
