// The tools that plan, start, watch and cancel runs. They can add a screen or fetch more of one, and never change one.
import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { InputError } from "../../lib/basics/errors.js";
import { LOCAL_MODEL } from "../../lib/corpus/meaning/embedder.js";
import { readVectorIndex } from "../../lib/corpus/meaning/vectors.js";
import { RunFolder, runsOf } from "../../lib/lake/runs/runs.js";
import { planningAccount } from "../../lib/lake/runs/spend.js";
import { checkScreenName, ScreenFolder } from "../../lib/lake/screens.js";
import { spent } from "../../lib/paying/account.js";
import type { Context } from "../context.js";
import { parseSettings, type Settings } from "../options/settings.js";
import { planRun } from "../runs/plans.js";
import { cancelRuns, isBeingExecuted, startRun } from "../runs/start.js";
import { type RunStatus, statusOfRun } from "../runs/status.js";
import type { Allowance } from "./allowance.js";
import { day, READS, screenName, type Tool, tool } from "./tool.js";

const GAPS_LISTED = 20;
const LOOK_EVERY_MS = 500;

/** No file, address or key can be named. */
const definition = {
  companies: z
    .array(z.string().max(100))
    .min(1)
    .max(100_000)
    .optional()
    .describe("For a new screen: entity ids, ISINs, or tickers such as XNAS:AAPL"),
  companies_of: screenName.optional().describe("For a new screen: take the companies of this screen"),
  text: z
    .union([z.string(), z.array(z.string())])
    .optional()
    .describe("For a new screen: what to search for"),
  chunk_percentage: z
    .number()
    .min(0)
    .max(1)
    .optional()
    .describe("For a new screen: 1 for everything. Default: 0.1, a sample"),
  document_type: z
    .array(z.string())
    .optional()
    .describe("For a new screen: such as NEWS, TRANSCRIPT or FILING:SEC_10_K"),
  local: z.boolean().optional().describe("For a new screen: search the user's own documents, which costs nothing"),
};

const input = {
  name: screenName.describe("A saved screen, to fetch more days of it, or a name for a new one"),
  start_date: day,
  end_date: day,
  ...definition,
  refresh: z.boolean().optional().describe("Also fetch documents that arrived late for days that are done"),
  max_usd: z
    .number()
    .positive()
    .optional()
    .describe("The most that it may cost. Default: all that this server has left"),
};

type Asked = z.infer<z.ZodObject<typeof input>>;

interface Request {
  screen: ScreenFolder;
  isSaved: boolean;
  settings: Settings & { maxUsd: number };
}

async function requestOf(context: Context, allowance: Allowance, asked: Asked): Promise<Request> {
  const { name, companies, companies_of: other } = asked;
  const found = await context.findLake();
  const saved = found && (await new ScreenFolder(found, name).read());
  const isLocal = saved ? saved.service === "local" : asked.local === true;
  const maxUsd = await allowance.offer(asked.max_usd, isLocal);
  const redefining = Object.keys(definition).filter((key) => asked[key as keyof Asked] !== undefined);
  if (saved && redefining.length > 0)
    throw new InputError(
      `The screen "${name}" exists, and cannot be changed here. Leave out ${redefining.join(", ")}, or choose a new name.`,
    );
  if (!saved && Boolean(companies) === Boolean(other))
    throw new InputError(`There is no screen "${name}". For a new one, give either companies or companies_of.`);
  const lake = await context.createLake();
  if (saved?.filters.minSimilarity !== undefined && (await readVectorIndex(lake)).current !== LOCAL_MODEL)
    throw new InputError(
      `"${name}" pays a model server to embed its text, outside any budget. Only the user can run it.`,
    );
  const options = {
    name,
    startDate: asked.start_date,
    endDate: asked.end_date,
    refresh: asked.refresh,
    maxUsd,
    text: asked.text,
    chunkPercentage: asked.chunk_percentage,
    documentType: asked.document_type,
    local: asked.local,
    universe: other ? await new ScreenFolder(lake, other).universe() : companies,
  };
  const settings = parseSettings(options, (option) => option.replace(/[A-Z]/g, "_$&").toLowerCase());
  return {
    screen: new ScreenFolder(lake, name),
    isSaved: Boolean(saved),
    settings: { ...settings, maxUsd },
  };
}

/** `notes` collects what the command line would print, such as a company that was skipped. */
export function runTools(context: Context, allowance: Allowance, notes: string[]): Tool[] {
  const spending = (work: (request: Request) => Promise<object>) => (asked: Asked) =>
    allowance.inTurn(async () => {
      notes.length = 0;
      const result = await work(await requestOf(context, allowance, asked));
      return { ...result, notes: notes.splice(0), budget: await allowance.state() };
    });
  const annotations = { destructiveHint: false, idempotentHint: true };

  const plan = spending(async ({ screen, settings }) => {
    const planned = async (): Promise<number> => spent(await planningAccount(screen).read()).usd;
    const before = await planned();
    const { estimate, planning } = await planRun(context, settings).finally(async () =>
      allowance.charge((await planned()) - before),
    );
    return { estimate, planning };
  });

  const start = spending(async ({ screen, isSaved, settings }) => {
    for (const { id, report, kind } of await runsOf(screen)) {
      if (!report && kind !== "plan" && (await isBeingExecuted(context, new RunFolder(screen, id))))
        throw new InputError(`The run ${id} of "${screen.name}" is under way. Follow it with watch_run first.`);
    }
    // A backfill's options are its own, so the saved screen keeps its budget.
    const grant = (folder: RunFolder): Promise<void> => allowance.grant(folder, settings.maxUsd);
    const handle = await startRun(context, isSaved ? "backfill" : "run", settings, grant);
    return { ...brief(handle.report()), max_usd: settings.maxUsd };
  });

  const watching = {
    name: screenName,
    run_id: z.string().optional().describe("Default: the screen's latest run"),
    wait_seconds: z.number().min(0).max(50).default(0).describe("Waits up to this long for the run to end"),
  };
  return [
    tool(
      "plan",
      {
        description: "Measures what a run would fetch and cost, and searches nothing. Measuring itself costs a little.",
        input,
        annotations,
      },
      plan,
    ),
    tool(
      "start_run",
      {
        description:
          "Starts fetching a range of days, which costs money, and returns at once. What is stored is not bought again. Plan first.",
        input,
        annotations,
      },
      start,
    ),
    tool(
      "watch_run",
      { description: "Gives a run's progress, or its report once it has ended.", input: watching, annotations: READS },
      async (asked) => ({
        ...brief(await watch(context, asked)),
        budget: await allowance.state(),
      }),
    ),
    tool(
      "cancel_run",
      {
        description: "Cancels all open runs of a screen. What they have fetched is kept.",
        input: { name: screenName },
        annotations: { idempotentHint: true },
      },
      async ({ name }) => ({
        cancelled: (await cancelRuns(context, checkScreenName(name))).map(brief),
        budget: await allowance.state(),
      }),
    ),
  ];
}

async function watch(
  context: Context,
  asked: { name: string; run_id?: string | undefined; wait_seconds: number },
): Promise<RunStatus> {
  const screen = new ScreenFolder(await context.openLake(), asked.name);
  await screen.require();
  const run = (await runsOf(screen)).find(({ id, kind }) => kind !== "plan" && id === (asked.run_id ?? id));
  if (!run) throw new InputError(`"${asked.name}" has no such run. Leave out run_id for its latest.`);
  const folder = new RunFolder(screen, run.id);
  const deadline = Date.now() + 1000 * asked.wait_seconds;
  while (!(await folder.read()).report && Date.now() < deadline) await sleep(LOOK_EVERY_MS);
  return statusOfRun(context, folder, await folder.read());
}

/** A gap can list thousands of companies. */
function brief({ gaps, usage: _, ...report }: RunStatus): object {
  const listed = gaps.slice(0, GAPS_LISTED).map((gap) => ({ ...gap, companies: gap.companies.length }));
  return { ...report, gap_count: gaps.length, gaps: listed };
}
