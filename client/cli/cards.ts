// The screens as the explorer's first page shows them.
import { screenFolders } from "../../lib/lake/screens.js";
import type { ScreenCard } from "../../web/server/views.js";
import { runningEmbeddedServer } from "../../worker/embedded/server.js";
import { Context } from "../context.js";
import { listSchedules, readSchedule, type Schedule } from "../schedules.js";
import { reportsOf, screenStatus } from "../status.js";
import { describeFire } from "./commands/schedule.js";
import { describeSpend } from "./summary.js";
import { describeProgress } from "./watch.js";

const RUNS_SHOWN = 10;
const GAPS_SHOWN = 500;
const SCHEDULES_FRESH_MS = 30_000;

export function cardReader(context: Context): () => Promise<ScreenCard[]> {
  const lake = context.findOrCreateLake();
  let asked: { at: number; schedules: Promise<Schedule[]> } | undefined;
  const askTemporal = async (): Promise<Schedule[]> => {
    // Looking must not start a server, nor keep one alive.
    if (!context.hasCluster && !runningEmbeddedServer(lake.path("temporal"))) return [];
    const brief = new Context({ data: lake.directory, env: context.env });
    return listSchedules(brief)
      .catch(() => [])
      .finally(() => brief.close());
  };

  return async () => {
    if (!asked || Date.now() - asked.at > SCHEDULES_FRESH_MS) asked = { at: Date.now(), schedules: askTemporal() };
    const schedules = await asked.schedules;
    return screenFolders(lake).map((screen) => {
      const { name, service, texts } = screen.require();
      const reports = reportsOf(screen);
      const { companies, covered, open_gaps, spend } = screenStatus(screen);
      const [live, saved] = [schedules.find((schedule) => schedule.screen === name), readSchedule(screen)];
      return {
        ...{ name, service, texts, companies, covered, spend: describeSpend(spend) },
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
    });
  };
}
