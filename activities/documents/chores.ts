import { sharedInMemory } from "../../lib/basics/shared.js";
import { type Chore, type ChoreFile, ChoreFolder, type FileOutcome } from "../../lib/lake/documents/chores.js";
import type { Lake } from "../../lib/lake/lake.js";
import { accountSchema } from "../../lib/paying/account.js";
import type { Caller } from "../../lib/paying/caller.js";

const PROGRESS_EVERY = 250;

/** Does one batch of a chore, once. Their code is loaded only here, since most runs never need it. */
export async function runChoreBatch(
  lake: Lake,
  caller: Omit<Caller, "account" | "limits">,
  id: string,
  batch: number,
  env: Record<string, string | undefined>,
): Promise<void> {
  const folder = new ChoreFolder(lake, id);
  if (await folder.outcome(batch)) return;
  const chore = await folder.read();
  if (chore.embed && batch === chore.batches.length - 1) {
    const { embedChunks } = await import("./embedding.js");
    return folder.finish(batch, await embedChunks(folder, chore.embed, env, caller.signal));
  }
  const scratch = lake.scratch.part();
  try {
    const files = await folder.filesOf(batch, chore.batches[batch] ?? [], scratch);
    const work = { folder, chore, files, caller };
    await folder.finish(batch, await (chore.kind === "upload" ? upload(work) : ingest(work, batch === 0)));
  } finally {
    scratch.close();
  }
}

interface Work {
  folder: ChoreFolder;
  chore: Chore;
  files: ChoreFile[];
  caller: Omit<Caller, "account" | "limits">;
}

async function upload({ folder, chore, files, caller }: Work): Promise<FileOutcome[]> {
  const { uploadFile } = await import("./upload.js");
  const uploader = {
    ...caller,
    account: sharedInMemory(accountSchema.parse({})),
    limits: { requestsPerMinute: chore.requestsPerMinute ?? 450, maxWorkers: 1, batch: false },
  };
  const outcomes: FileOutcome[] = [];
  for (const { path, localPath } of files) {
    outcomes.push({ ...(await uploadFile(uploader, folder.lake, folder.id, localPath, chore)), path });
  }
  return outcomes;
}

async function ingest({ folder, chore, files, caller }: Work, isFirst: boolean): Promise<FileOutcome[]> {
  const { ingestFiles } = await import("../../lib/corpus/ingest.js");
  const { setCompanies } = await import("../../lib/corpus/segments.js");
  if (isFirst) await setCompanies(folder.lake, chore.companies ?? []);
  const onProgress = async (documents: number): Promise<void> => {
    caller.signal.throwIfAborted();
    if (documents % PROGRESS_EVERY === 0) await folder.noteReading(documents);
  };
  const outcomes = await ingestFiles(folder.lake, files, { ...chore, onProgress });
  await folder.noteReading(0);
  return outcomes;
}
