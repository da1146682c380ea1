// Starts, watches and cancels extractions.
import type { Steps } from "../../../activities/steps.js";
import { InputError } from "../../../lib/basics/errors.js";
import { type ExtractionRecord, recordsOf } from "../../../lib/lake/answers/extraction-tables.js";
import {
  beginExtraction,
  currentExtraction,
  type ExtractionFolder,
  type ExtractionReport,
  extractionNames,
} from "../../../lib/lake/answers/extractions.js";
import { extractInProcess } from "../../../workflows/in-process.js";
import type { Context } from "../../context.js";
import { type Execution, executeInProcess, executeOnTemporal, executesHere, keylessSteps } from "../../durable.js";
import { proveModel } from "../model-check.js";
import { readDocuments, storeDocuments } from "./documents.js";
import { writeExtraction } from "./output.js";
import { type ExtractSettings, type Request, requestOf } from "./request.js";

export interface ExtractionHandle {
  /** As the tables have it in `extraction`. */
  readonly name: string;
  /** The report as it stands: `running` until the run has ended. */
  report(): Promise<ExtractionReport>;
  /** Waits for the end, and writes `out`. A run with gaps resolves too; read `status`. */
  result(): Promise<ExtractionReport>;
  /** Waits for the end, and yields each item's data and evidence. */
  records(): AsyncGenerator<ExtractionRecord>;
  /** Lets requests in flight finish, and publishes their answers. */
  cancel(): Promise<void>;
}

export async function startExtraction(given: Context, settings: ExtractSettings): Promise<ExtractionHandle> {
  // The workers of local screens need no Bigdata.com key, and neither does this.
  const context = given.for("local");
  const isHere = executesHere(context, settings);
  const request = await requestOf(context, settings);
  const { model, maxUsd } = request.asked;
  if (isHere) await proveModel(context, { model, questions: request.form, maxUsd, searchesFirst: false });
  // No run is recorded for a server that cannot be reached.
  if (!settings.inProcess) await context.temporal();
  const folder = await record(context, request);
  const execution = settings.inProcess ? inProcess(context, folder) : await onTemporal(context, folder, isHere);

  let ending: Promise<ExtractionReport> | undefined;
  const finish = async (): Promise<ExtractionReport> => {
    await execution.wait();
    const report = await folder.report();
    // A run that has extracted nothing must not replace a file that an earlier one wrote.
    if (settings.out && report.extracted > 0) await writeExtraction(folder, report, settings.out);
    return report;
  };
  const result = (): Promise<ExtractionReport> => {
    ending ??= finish();
    return ending;
  };
  return {
    name: folder.name,
    report: () => folder.report(),
    result,
    async *records() {
      await result();
      yield* recordsOf(folder);
    },
    async cancel() {
      await folder.requestCancel();
      await execution.cancel();
    },
  };
}

async function record(context: Context, { name, asked, form, source }: Request): Promise<ExtractionFolder> {
  const lake = await context.createLake();
  const twin = (await extractionNames(lake)).find(
    (other) => other !== name && other.toLowerCase() === name.toLowerCase(),
  );
  if (twin)
    throw new InputError(`An extraction named "${twin}" exists, and some disks ignore case. Give another --name.`);
  const before = await (await currentExtraction(lake, name))?.read();
  const { folder, resumed } = await beginExtraction(lake, name, asked, async (begun) => {
    if ("pairs" in source) return Math.min(source.pairs, asked.limit ?? source.pairs);
    return storeDocuments(begun, readDocuments(source.documents, form.windowTokens, asked.limit));
  });
  await context.handOverSpend(folder.account);
  if (resumed) context.log(`Going on with run ${folder.id}, which is still open.`);
  else if (before && before.key !== asked.key && asked.limit === undefined) {
    context.log(
      `The schema, model or texts of "${name}" have changed, so its rows start anew. The old answers are kept, and ` +
        "going back to them costs nothing. To keep both, give each a --name.",
    );
  }
  return folder;
}

function inProcess(context: Context, folder: ExtractionFolder): Execution {
  const run = { name: folder.name, runId: folder.id };
  const drive = (steps: Steps, signal: AbortSignal): Promise<void> => extractInProcess(steps, run, signal);
  return executeInProcess(context, drive, () => folder.isCancelled());
}

function onTemporal(context: Context, folder: ExtractionFolder, isHere: boolean): Promise<Execution> {
  const { lake, name, id: runId } = folder;
  const work = {
    workflow: {
      type: "extractWorkflow",
      workflowId: `${name}/extract/${lake.id}-${runId}`,
      args: [{ name, runId }],
      staticSummary: `Extract ${name}`,
    },
    name: "the extraction",
    hasEnded: async () => (await folder.closedReport()) !== undefined,
    describeFailure: (cause: string) =>
      `The workflow ended without a report (${cause}). Its answers are kept; the same command goes on.`,
  };
  return executeOnTemporal(context, work, isHere);
}

/** Cancels the open run under this name, if there is one. Closing waits for the requests in flight, wherever they are. */
export async function cancelExtraction(context: Context, name: string): Promise<ExtractionReport | undefined> {
  const folder = await currentExtraction(await context.openLake(), name);
  if (!folder || (await folder.closedReport())) return undefined;
  await folder.requestCancel();
  await (await keylessSteps(context)).closeExtraction({ name, runId: folder.id }, { reason: "cancelled" });
  return folder.report();
}
