// Tries the key, and then runs the checks that need it.

import { InputError, messageOf } from "../../lib/basics/errors.js";
import { proveKey } from "../../lib/bigdata/lookup.js";
import { learnBilling } from "../../lib/bigdata/subscription.js";
import type { Caller } from "../../lib/paying/caller.js";
import { billing, prices } from "./billing.js";
import { differs, type Finding, holds, type Outcome, runCheck, sentence, Untestable, unknown } from "./check.js";
import { volumeAgainstSearch, volumeWithinDay } from "./counts.js";
import { documentExclusion, documentLimit } from "./documents.js";
import { entityCategories, entityExclusion } from "./entities.js";
import { gatherEvidence } from "./evidence.js";
import { idLimit } from "./id-limit.js";
import { Probe } from "./probe.js";
import { replyShape } from "./shape.js";
import type { Wanted } from "./subject.js";
import { timeFilter } from "./times.js";

/** Those that only count come first, so that searches cannot use up the limit before them. */
const CHECKS = [
  volumeWithinDay,
  entityCategories,
  idLimit,
  replyShape,
  volumeAgainstSearch,
  documentExclusion,
  documentLimit,
  entityExclusion,
  timeFilter,
];

export interface ServiceOutcomes {
  outcomes: Outcome[];
  /** What kept checks from being tried. An `InputError` is a missing or refused key. */
  obstacle?: Error | undefined;
  warning?: string | undefined;
}

const keyOutcome = (finding: Finding): Outcome => ({
  name: "key",
  ifNot: "No run of the API starts. `demo`, --local screens and queries need no key.",
  ...finding,
});

export async function checkService(caller: Caller, wanted: Wanted): Promise<ServiceOutcomes> {
  try {
    const { warning } = await proveKey(caller, wanted.companies.slice(0, 1));
    if (warning) return untried(new Error("The service is failing or overloaded. Try again later."));
  } catch (error) {
    return untried(error instanceof Error ? error : new Error(messageOf(error)));
  }
  const listed = await learnBilling(caller);
  const probe = new Probe(caller);
  const evidence = gatherEvidence(probe, wanted);
  const others: Outcome[] = [];
  for (const check of CHECKS) others.push(await runCheck(check, evidence));
  const bill = { listed, charges: probe.charges };
  const billed = await runCheck(billing, bill);
  const priced = await runCheck(prices, bill);
  const subject = await evidence.subject().catch((error: unknown) => (error instanceof Untestable ? error : undefined));
  // With nothing to buy, prices are unknown for the same reason as the rest.
  if (subject instanceof Untestable && priced.status === "unknown") priced.seen = subject.message;
  return {
    outcomes: [keyOutcome(holds("The service accepts it.")), billed, priced, ...others],
    warning: subject instanceof Untestable ? undefined : subject?.warning,
    obstacle: probe.fatal && new Error(`${sentence(probe.fatal.message)} Top up the account's credits.`),
  };
}

/** Whether most checks of the service were left open, so that finding no difference says little. */
export function isMostlyUnknown(outcomes: readonly Outcome[]): boolean {
  const open = outcomes.filter(({ name, status }) => status === "unknown" && CHECKS.some((one) => one.name === name));
  return open.length > CHECKS.length / 2;
}

/** The outcomes where there is no working key. */
export function untried(obstacle: Error): ServiceOutcomes {
  const key = obstacle instanceof InputError ? differs(obstacle.message) : unknown(obstacle.message);
  const others = [billing, prices, ...CHECKS].map(({ name, ifNot }) => ({
    name,
    ifNot,
    ...unknown("Not tried, since it needs a working key."),
  }));
  return { outcomes: [keyOutcome(key), ...others], obstacle };
}
