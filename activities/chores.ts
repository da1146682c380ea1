import { accountSchema } from "../lib/bigdata/account.js";
import { ChoreFolder } from "../lib/lake/chores.js";
import type { Lake } from "../lib/lake/lake.js";
import { sharedInMemory } from "../lib/storage/shared.js";
import type { Caller } from "./session.js";

const PROGRESS_EVERY = 250;

/** Does one batch of a chore, once. Their code is loaded only here, since most runs never need it. */
export async function runChoreBatch(
  lake: Lake,
  caller: Omit<Caller, "account" | "limits">,
  id: string,
  batch: number,
): Promise<void> {
  const folder = new ChoreFolder(lake, id);
  if (folder.outcome(batch)) return;
  const { kind, batches, companies, tags, date, requestsPerMinute = 450 } = folder.read();
  const paths = batches[batch] ?? [];
  if (kind === "upload") {
    const { uploadFile } = await import("./upload.js");
    const uploader = {
      ...caller,
      account: sharedInMemory(accountSchema.parse({})),
      limits: { requestsPerMinute, maxWorkers: 1, batch: false },
    };
    return folder.finish(
      batch,
      await Promise.all(paths.map((path) => uploadFile(uploader, lake, id, path, { tags, date }))),
    );
  }
  const { ingestFiles, setCompanies } = await import("../lib/corpus/ingest.js");
  if (companies && batch === 0) await setCompanies(lake, companies);
  const outcomes = await ingestFiles(lake, paths, (documents) => {
    caller.signal.throwIfAborted();
    if (documents % PROGRESS_EVERY === 0) folder.noteReading(documents);
  });
  folder.finish(batch, outcomes);
  folder.noteReading(0);
}
