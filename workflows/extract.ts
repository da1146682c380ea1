import { CancellationScope, CancelledFailure, continueAsNew } from "@temporalio/workflow";
import type { ExtractionEnd, ExtractionRef } from "../activities/steps.js";
import { counted } from "../lib/basics/wording.js";
import { endedWith, shouldPause, stopFor } from "./host.js";
import { lakeSteps, patientSteps } from "./proxies.js";
import { runRounds } from "./rounds.js";

/** Fills a schema from a screen's chunks or from documents. */
export async function extractWorkflow(run: ExtractionRef): Promise<ExtractionEnd> {
  const round = () => patientSteps("Extract from the next texts").extractRound(run, {});
  const { stop, paused } = await runRounds({ round, shouldPause, stopFor });
  if (paused) return continueAsNew<typeof extractWorkflow>(run);

  // What was paid for is published even if the run is cancelled.
  const end = await CancellationScope.nonCancellable(() => lakeSteps("Write the report").closeExtraction(run, stop));
  if (end.status === "failed") throw endedWith("RunFailed", end.error);
  if (CancellationScope.current().consideredCancelled) throw new CancelledFailure("The run was cancelled");
  if (end.status === "complete") return end;
  throw endedWith(
    "RunHasGaps",
    `The extraction ended with ${counted(end.gaps, "gap")}. See the extraction_gaps table.`,
  );
}
