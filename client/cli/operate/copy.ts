import { InputError } from "../../../lib/basics/errors.js";
import { Lake } from "../../../lib/lake/lake.js";
import { RunFolder, runsOf } from "../../../lib/lake/runs/runs.js";
import { readSchedule, screenFolders } from "../../../lib/lake/screens.js";
import { screensToVerify, type Verdict, verifyScreen } from "../../../lib/lake/tables/verify.js";
import { type Copied, copyLake } from "../../../lib/storage/copy.js";
import { openDestination } from "../../../lib/storage/open.js";
import type { Context } from "../../context.js";
import { dataOption, plural } from "../../format.js";
import { isBeingExecuted } from "../../runs/start.js";
import type { Handler } from "../invocation.js";

export const copy: Handler = async ({ flags, open, print }) => {
  const to = String(flags.to);
  if (!to.trim()) throw new InputError("--to is empty. Name a folder or s3://BUCKET/PREFIX.");
  const context = open();
  const source = await context.openLake();
  await refuseWhileRunning(context, source);

  const destination = await openDestination(to, context);
  try {
    const copied = await copyLake(source.storage, destination, context.log);
    const lake = await Lake.open(destination);
    const screens: Verdict[] = [];
    for (const screen of await screensToVerify(lake)) screens.push(await verifyScreen(screen, dataOption(to)));
    const ok = screens.every(({ problems }) => problems.length === 0);
    const schedules = await scheduleCommands(lake, to);

    const { records, files, written, leftOut } = copied;
    print({ ok, to: lake.location, records, files, written, left_out: leftOut, screens, schedules }, () => [
      ...describe(copied, lake.location),
      ok
        ? "Its tables and its ledger agree."
        : `It has problems, as the source does. See: smart-batching verify${dataOption(to)}`,
      ...(schedules.length > 0 ? ["Schedules are not copied. Delete the source's, and create them again:"] : []),
      ...schedules.map((command) => `  ${command}`),
    ]);
    return ok ? 0 : 3;
  } finally {
    await destination.close();
  }
};

/** A run that was cut short is no obstacle: it goes on in the copy. */
async function refuseWhileRunning(context: Context, lake: Lake): Promise<void> {
  for (const screen of await screenFolders(lake)) {
    for (const run of await runsOf(screen)) {
      if (run.report || !(await isBeingExecuted(context, new RunFolder(screen, run.id)))) continue;
      throw new InputError(
        `A run of "${screen.name}" is being executed. Let it end, or stop it: smart-batching cancel ${screen.name}${dataOption(context.data)}`,
      );
    }
  }
}

async function scheduleCommands(lake: Lake, data: string): Promise<string[]> {
  const commands: string[] = [];
  for (const screen of await screenFolders(lake)) {
    const saved = await readSchedule(screen);
    if (!saved) continue;
    const options = `--cron "${saved.cron}" --lookback-days ${saved.lookbackDays}${dataOption(data)}`;
    commands.push(`smart-batching schedule create ${screen.name} ${options}`);
  }
  return commands;
}

function describe({ files, records, leftOut }: Copied, location: string): string[] {
  return [
    `${location} holds the lake's ${plural(files, "file")} and ${plural(records, "record")}, read back and compared.`,
    ...leftOut.map((key) => `Left out, as no part of the lake: ${key}`),
  ];
}
