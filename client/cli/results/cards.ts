// The screens as the explorer's first page shows them.
import type { Lake } from "../../../lib/lake/lake.js";
import { readSchedule, type ScreenFolder, screenFolders } from "../../../lib/lake/screens.js";
import type { ScreenCard } from "../../../web/server/views.js";
import { runningEmbeddedServer } from "../../../worker/embedded/server.js";
import { embeddedDirectory } from "../../../worker/server.js";
import { Context } from "../../context.js";
import { listSchedules, type Schedule } from "../../runs/schedules.js";
import { reportsOf, screenStatus } from "../../runs/status.js";
import { describeSpend } from "../fetch/summary.js";
import { describeFire } from "../operate/schedule.js";
import { describeProgress } from "../watch.js";

const RUNS_SHOWN = 10;
const GAPS_SHOWN = 500;
const SCHEDULES_FRESH_MS = 30_000;

export function cardReader(context: Context, lake: Lake): () => Promise<ScreenCard[]> {
  let asked: { at: number; schedules: Promise<Schedule[]> } | undefined;
  const askTemporal = async (): Promise<Schedule[]> => {
    // Looking must not start a server, nor keep one alive.
    if (!context.hasCluster && !runningEmbeddedServer(embeddedDirectory(lake))) return [];
    const brief = new Context({ data: context.data, env: context.env });
    return listSchedules(brief)
      .catch(() => [])
      .finally(() => brief.close());
  };

  return async () => {
    if (!asked || Date.now() - asked.at > SCHEDULES_FRESH_MS) asked = { at: Date.now(), schedules: askTemporal() };
    const schedules = await asked.schedules;
    return Promise.all((await screenFolders(lake)).map((screen) => cardOf(context, screen, schedules)));
  };
}

async function cardOf(context: Context, screen: ScreenFolder, schedules: readonly Schedule[]): Promise<ScreenCard> {
  const { name, service, texts } = await screen.require();
  const reports = await reportsOf(context, screen);
  const { companies, covered, dropped, open_gaps, spend } = await screenStatus(screen);
  const live = schedules.find((schedule) => schedule.screen === name);
  const saved = await readSchedule(screen);
  return {
    name,
    service,
    texts,
    companies,
    covered,
    dropped,
    spend: describeSpend(spend),
    schedule: live ? describeFire(live) : saved ? `"${saved.cron}", but no worker is running` : null,
    gaps: open_gaps.slice(0, GAPS_SHOWN).map((gap) => ({ ...gap, companies: gap.companies.length })),
    runs: reports.slice(0, RUNS_SHOWN).map(({ gaps: _, ...run }) => run),
    open: reports.flatMap(({ run_id, progress }) =>
      progress
        ? [
            {
              run_id,
              fraction: progress.fraction,
              text: describeProgress(progress) + (progress.served ? "" : "; nothing is executing it"),
            },
          ]
        : [],
    ),
  };
}
