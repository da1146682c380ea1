import { ScreenFolder } from "../../../lib/lake/screens.js";
import { screensToVerify, type Verdict, verifyScreen } from "../../../lib/lake/tables/verify.js";
import { dataOption, plural } from "../../format.js";
import type { Handler } from "../invocation.js";

export const verify: Handler = async ({ args: [name], open, print }) => {
  const context = open();
  const lake = await context.openLake();
  const chosen = (await screensToVerify(lake)).filter((screen) => !name || screen.name === name);
  if (name && chosen.length === 0) await new ScreenFolder(lake, name).require();
  const screens: Verdict[] = [];
  for (const screen of chosen) screens.push(await verifyScreen(screen, dataOption(context.data)));
  const ok = screens.every(({ problems }) => problems.length === 0);
  print({ ok, screens }, () => (screens.length > 0 ? screens.flatMap(describe) : [`${context.data} has no screens.`]));
  return ok ? 0 : 3;
};

function describe({ screen, months, rows, problems }: Verdict): string[] {
  if (problems.length === 0)
    return [`${screen}: the tables and the ledger agree (${plural(rows, "chunk")} in ${plural(months, "month")})`];
  return [
    `${screen}: ${plural(problems.length, "problem")}`,
    ...problems.flatMap(({ path, message, next }) => [`  ${path} ${message}.`, `    ${next}`]),
  ];
}
