import type { Limits } from "../../../lib/bigdata/caller.js";
import { InputError } from "../../../lib/input/errors.js";
import { flagOf } from "../../../lib/input/values.js";
import { checkOutput, writeOutputText } from "../../../lib/storage/output.js";
import type { Context } from "../../context.js";
import { MOST_USD } from "../../doctor/check.js";
import { examine } from "../../doctor/examine.js";
import { bugReportOf, describeOutcomes, reportOf } from "../../doctor/report.js";
import { isMostlyUnknown } from "../../doctor/service.js";
import { type Wanted, WELL_KNOWN } from "../../doctor/subject.js";
import { dollars, plural } from "../../format.js";
import { describeUniverse, loadUniverse } from "../../prepare.js";
import { limitsOf, parseSettings, rangeOf, type Settings } from "../../settings.js";
import { type Handler, log } from "../invocation.js";

export const doctor: Handler = async ({ flags: { out, ...flags }, open, print }) => {
  const context = open();
  const settings = parseSettings(flags, flagOf);
  const limits = limitsOf(settings, context.env);
  // What is wrong with the lake is for its check to report.
  if (typeof out === "string") checkOutput(out, await context.findLake().catch(() => undefined));
  const wanted = await wantedBy(context, settings, limits);

  if (context.hasKey) {
    const companies = settings.universe
      ? "your companies"
      : plural(wanted.companies.length, "well-known company", "well-known companies");
    log(`Trying the service on ${companies}. This costs at most ${dollars(MOST_USD)}, and stores no document.`);
  }
  const { outcomes, obstacle, warning } = await examine(context, wanted, limits);
  const account = await context.account.read();
  const report = reportOf(outcomes, account);
  print(report, () => describeOutcomes(outcomes, account));
  if (warning) log(`Warning: ${warning}`);
  if (account.unconfirmed.usd > 0)
    log(`Replies that were lost, or had no price, may have cost up to ${dollars(account.unconfirmed.usd)} more.`);

  if (typeof out === "string") {
    const text = `${JSON.stringify(bugReportOf(report, account, context), null, 2)}\n`;
    await writeOutputText(out, undefined, text);
    log(`Saved ${out}, which holds no key and no text of a document.`);
  }
  if (obstacle) {
    const checked = outcomes
      .filter(({ name, status }) => name !== "key" && status !== "unknown")
      .map(({ name }) => name);
    log(`Error: ${obstacle.message} Checked all the same: ${checked.join(", ")}.`);
    return obstacle instanceof InputError ? 2 : 1;
  }
  if (isMostlyUnknown(outcomes)) {
    log("Too little of the service could be checked to say that it works.");
    return 3;
  }
  return outcomes.some(({ status }) => status === "differs") ? 3 : 0;
};

async function wantedBy(context: Context, settings: Settings, limits: Limits): Promise<Wanted> {
  const range = (settings.startDate ?? settings.endDate) ? rangeOf(settings) : undefined;
  if (!settings.universe) return { companies: Object.keys(WELL_KNOWN), range };
  const universe = await loadUniverse(context, settings.universe, settings, limits);
  describeUniverse(universe, log);
  return { companies: universe.ids, range };
}
