import type { Label } from "../../lib/lake/answers/saved-labels.js";
import type { SearchPlan } from "../../lib/lake/runs/plan-file.js";
import type { Report } from "../../lib/lake/runs/report.js";
import type { ExtractionEstimate } from "../answers/extraction/estimate.js";
import type { ExtractionHandle } from "../answers/extraction/runs.js";
import type { LabelEstimate } from "../answers/label-run.js";
import type { WrittenReport } from "../answers/report.js";
import type { Review, ReviewSample } from "../answers/review.js";
import type { ThemeDraft } from "../answers/theme.js";
import type { ClientOptions, Context } from "../context.js";
import { parseSettings } from "../options/settings.js";
import type { DropOptions, Dropped } from "../runs/drop.js";
import type { Planned } from "../runs/plans.js";
import type { RunHandle } from "../runs/run-handle.js";
import type { RunStatus } from "../runs/status.js";
import type { FetchOptions, QuestionOptions, ServiceOptions } from "./options.js";

export interface ModelOptions {
  /** As the server in `OPENAI_BASE_URL` knows it. */
  model?: string;
  /** Dollars a million tokens. The last two are for input that is read from the server's cache, and written to it. */
  modelPrice?: readonly [input: number, output: number, cached?: number, written?: number];
  modelRequestsPerMinute?: number;
  modelWorkers?: number;
}

/** What a screen saves about its labels. */
export interface LabellingOptions extends ModelOptions {
  theme?: string;
  /** A list, or the path of a file with one. */
  labels?: readonly Label[] | string;
  /** False keeps runs, nights and backfills from labelling. */
  label?: boolean;
}

/** The options of `smart-batching label`, in camelCase. */
export interface LabelOptions extends LabellingOptions {
  maxUsd?: number;
  limit?: number;
  startDate?: string;
  endDate?: string;
  detach?: boolean;
  inProcess?: boolean;
}

/** The options of `smart-batching extract`, in camelCase. */
export interface ExtractOptions extends ModelOptions {
  /** A JSON Schema, or the path of a file with one. */
  schema: object | string;
  name?: string;
  out?: string;
  contextTokens?: number;
  windowTokens?: number;
  maxUsd?: number;
  limit?: number;
  startDate?: string;
  endDate?: string;
  detach?: boolean;
  inProcess?: boolean;
}

/** The options of `smart-batching theme`, in camelCase. Without `out`, no file is written. */
export interface ThemeOptions extends ModelOptions {
  out?: string;
  force?: boolean;
  maxUsd?: number;
}

/** The options of `smart-batching run`, in camelCase. */
export interface RunOptions
  extends Partial<QuestionOptions>,
    LabellingOptions,
    FetchOptions,
    Omit<ServiceOptions, "apiKey" | "apiBaseUrl"> {
  name: string;
  text?: string | readonly string[];
  /** A saved plan or its path, in place of a universe and dates. */
  plan?: SearchPlan | string;
  refresh?: boolean;
  /** Fetches the range again, and pays for it again, whatever the ledger says. */
  refetch?: boolean;
  local?: boolean;
  batch?: boolean;
  /** A webhook's address, or `env:NAME`, to post to when a run fails or has gaps. It is saved; false removes it. */
  notify?: string | false;
  /** `always` posts whole runs too. Default: what is saved, then `problems`. */
  notifyOn?: "problems" | "always";
  detach?: boolean;
  inProcess?: boolean;
}

/** The options of `smart-batching report`, in camelCase. */
export interface ReportOptions {
  startDate?: string;
  endDate?: string;
  /** Default: `label`, if the screen has any. */
  by?: "label" | "text";
}

/** Durable runs and their data: what the command line does, for programs. */
export interface Client {
  /** Starts a run, or joins the open run with the same options. */
  start(options: RunOptions): Promise<RunHandle>;
  /** Starts a run and waits for its report. */
  run(options: RunOptions): Promise<Report>;
  /** Starts a backfill of a saved screen. */
  backfill(options: Omit<RunOptions, "universe" | "plan">): Promise<RunHandle>;
  plan(options: Partial<RunOptions>): Promise<Planned>;
  /** Has a model draft labels for a theme. One that gave none resolves too; read `status`. */
  theme(text: string, options: ThemeOptions): Promise<ThemeDraft>;
  /** Starts labelling a screen's chunks, or joins the open run that does. */
  label(name: string, options?: LabelOptions): Promise<RunHandle>;
  /** What `label` would ask and cost. Sends the model nothing. */
  estimateLabels(name: string, options?: LabelOptions): Promise<LabelEstimate>;
  /** Writes a random sample of a screen's labels to a new `.xlsx` or `.csv` file, for an analyst to mark. */
  sampleLabels(name: string, size: number, out?: string): Promise<ReviewSample>;
  /** Each label's precision, from a marked sample. */
  readReview(name: string, path: string): Promise<Review>;
  /** Writes a screen's scores and their evidence to a file that ends in `.xlsx` or `.html`, and returns the scores. */
  report(name: string, out: string, options?: ReportOptions): Promise<WrittenReport>;
  /** Starts filling a schema from a screen's chunks or from files, or joins the open run that does. */
  extract(source: string | readonly string[], options: ExtractOptions): Promise<ExtractionHandle>;
  /** What `extract` would ask and cost. Sends the model nothing. */
  estimateExtraction(source: string | readonly string[], options: ExtractOptions): Promise<ExtractionEstimate>;
  /** Newest first. */
  status(name?: string): Promise<RunStatus[]>;
  cancel(name: string): Promise<Report[]>;
  /** Removes a screen, or its days before a date, for good. Without `yes` it only says what would go. */
  drop(name: string, options?: DropOptions): Promise<Dropped>;
  query<Row = Record<string, unknown>>(sql: string): Promise<Row[]>;
  /** Returns the number of rows. */
  export(name: string, out: string, options?: { byEntity?: boolean }): Promise<number>;
  /** Waits for requests in flight, and stops what the client started. Open runs go on when they are started again. */
  close(): Promise<void>;
}

export function createClient(options: ClientOptions = {}): Client {
  let opened: Promise<Context> | undefined;
  const inProcess: RunHandle[] = [];
  const context = (): Promise<Context> => {
    opened ??= import("../context.js").then(({ Context }) => new Context(options));
    return opened;
  };
  const start = async (kind: "run" | "backfill", run: object): Promise<RunHandle> => {
    const settings = parseSettings(run, String);
    const handle = await (await import("../runs/start.js")).startRun(await context(), kind, settings);
    if (settings.inProcess) inProcess.push(handle);
    return handle;
  };
  const extractSettings = async (source: string | readonly string[], options: ExtractOptions) =>
    (await import("../answers/extraction/request.js")).parseExtractSettings(
      { ...options, sources: [source].flat() },
      String,
    );
  return {
    start: (run) => start("run", run),
    run: async (run) => (await start("run", run)).result(),
    backfill: (run) => start("backfill", run),
    plan: async (run) => (await import("../runs/plans.js")).planRun(await context(), parseSettings(run, String)),
    theme: async (theme, options) =>
      (await import("../answers/theme.js")).draftTheme(await context(), { ...options, theme }, String),
    async label(name, options) {
      const { parseLabelSettings, startLabelling } = await import("../answers/label-run.js");
      const handle = await startLabelling(await context(), parseLabelSettings({ ...options, name }, String));
      if (options?.inProcess) inProcess.push(handle);
      return handle;
    },
    async estimateLabels(name, options) {
      const { parseLabelSettings, estimateLabelling } = await import("../answers/label-run.js");
      return estimateLabelling(await context(), parseLabelSettings({ ...options, name }, String));
    },
    sampleLabels: async (name, size, out) =>
      (await import("../answers/review.js")).writeSample(await context(), name, size, out),
    readReview: async (name, path) => (await import("../answers/review.js")).readReview(await context(), name, path),
    report: async (name, out, options = {}) =>
      (await import("../answers/report.js")).writeReport(await context(), name, out, options, String),
    async extract(source, options) {
      const { startExtraction } = await import("../answers/extraction/runs.js");
      return startExtraction(await context(), await extractSettings(source, options));
    },
    async estimateExtraction(source, options) {
      const { estimateExtraction } = await import("../answers/extraction/estimate.js");
      return estimateExtraction(await context(), await extractSettings(source, options));
    },
    status: async (name) => (await import("../runs/status.js")).statusOf(await context(), name),
    cancel: async (name) => (await import("../runs/start.js")).cancelRuns(await context(), name),
    drop: async (name, options = {}) => (await import("../runs/drop.js")).drop(await context(), name, options, String),
    async query<Row>(sql: string) {
      const { queryLake } = await import("../../lib/lake/sql/query.js");
      const rows: unknown[] = [];
      await queryLake(await (await context()).openLake(), sql, (batch) => rows.push(...batch) >= 0);
      return rows as Row[];
    },
    async export(name, out, { byEntity = false } = {}) {
      const [{ exportScreen }, { ScreenFolder }] = await Promise.all([
        import("../../lib/lake/sql/export.js"),
        import("../../lib/lake/screens.js"),
      ]);
      return exportScreen(new ScreenFolder(await (await context()).openLake(), name), out, byEntity);
    },
    async close() {
      const open = inProcess.splice(0).filter((handle) => handle.report().status === "running");
      await Promise.allSettled(open.map((handle) => handle.cancel().then(handle.result)));
      await (await opened)?.close();
      opened = undefined;
    },
  };
}
