import { checkCorpus } from "../../../lib/corpus/verify.js";
import { ScreenFolder } from "../../../lib/lake/screens.js";
import { screensToVerify, type Verdict, verifyScreen, withChecks } from "../../../lib/lake/tables/verify.js";
import type { Problem } from "../../../lib/lake/tables/verify-records.js";
import { checkShared } from "../../../lib/lake/tables/verify-shared.js";
import { ignoreDamage } from "../../../lib/storage/json.js";
import { dataOption, plural } from "../../format.js";
import type { Handler } from "../invocation.js";

export const verify: Handler = async ({ args: [name], open, print }) => {
  const context = open();
  const lake = await context.openLake();
  const chosen = (await screensToVerify(lake)).filter((screen) => !name || screen.name === name);
  if (name && chosen.length === 0) await new ScreenFolder(lake, name).require();
  const screens: Verdict[] = [];
  for (const screen of chosen) screens.push(await verifyScreen(screen, dataOption(context.data)));
  const isLocal = async (screen: ScreenFolder) => (await screen.read().catch(ignoreDamage))?.service === "local";
  const readsCorpus = !name || (await isLocal(new ScreenFolder(lake, name)));
  const shared = await withChecks(lake, async (checks) => {
    await checkShared(checks);
    if (readsCorpus) await checkCorpus(checks);
    return checks.problems;
  });
  const ok = shared.length === 0 && screens.every(({ problems }) => problems.length === 0);
  print({ ok, screens, shared }, () => [
    ...(screens.length > 0 ? screens.flatMap(describe) : [`${context.data} has no screens.`]),
    ...(shared.length > 0 ? listProblems("What the screens share", shared) : []),
  ]);
  return ok ? 0 : 3;
};

function describe({ screen, months, rows, problems }: Verdict): string[] {
  if (problems.length === 0)
    return [`${screen}: the tables and the ledger agree (${plural(rows, "chunk")} in ${plural(months, "month")})`];
  return listProblems(screen, problems);
}

function listProblems(owner: string, problems: readonly Problem[]): string[] {
  return [
    `${owner}: ${plural(problems.length, "problem")}`,
    ...problems.flatMap(({ path, message, next }) => [`  ${path} ${message}.`, `    ${next}`]),
  ];
}
