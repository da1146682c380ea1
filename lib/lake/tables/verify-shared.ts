// Checks what belongs to no one screen: models' answers, extractions, and names and other state.
import { z } from "zod";
import { currentExtraction, ExtractionFolder, extractionNames } from "../answers/extractions.js";
import { EXTRACTION_TABLES } from "./columns.js";
import { partKey, partNames } from "./parts.js";
import { type FileChecks, RESTORE_OR } from "./verify-files.js";

export async function checkShared(checks: FileChecks): Promise<void> {
  await checkAnswers(checks);
  for (const name of await extractionNames(checks.lake)) await checkExtraction(checks, name);
  await checks.recordsUnder("state", "Delete it. Runs look up or learn again what it held.");
}

async function checkAnswers(checks: FileChecks): Promise<void> {
  const { records, files } = checks.lake;
  const next = `${RESTORE_OR} delete it: published rows stay, and a question that comes up again is paid for again.`;
  for (const set of new Set([...(await records.list("answers")), ...(await files.folders("answers"))])) {
    for (const { name } of await files.list(`answers/${set}`))
      if (name.endsWith(".segment")) await checks.parquet(`answers/${set}/${name}`, next);
    for (const name of await records.list(`answers/${set}/new`))
      await checks.record(`answers/${set}/new/${name}`, next, z.array(z.object({ key: z.string() })));
    await checks.recordsUnder(`answers/${set}`, next);
  }
}

async function checkExtraction(checks: FileChecks, name: string): Promise<void> {
  const { lake } = checks;
  const root = `extraction_runs/${name}`;
  const next = `${RESTORE_OR} delete the folder ${root} and give its \`extract\` command again: stored answers are not paid for again.`;
  await checks.reading(() => currentExtraction(lake, name), next);
  for (const id of await lake.records.list(`${root}/runs`)) {
    const folder = new ExtractionFolder(lake, name, id);
    await checks.reading(() => folder.find(), next);
    await checks.reading(() => folder.progress(), next);
    await checks.reading(() => folder.closedReport(), next);
  }
  await checks.recordsUnder(root, next);
  const owner = { lake, name };
  for (const table of EXTRACTION_TABLES)
    for (const part of await partNames(owner, table)) await checks.parquet(partKey(owner, table, part), next);
}
