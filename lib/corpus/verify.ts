// Checks the user's documents, which local screens and `search` read.
import { type FileChecks, RESTORE_OR } from "../lake/tables/verify-files.js";
import { readVectorIndex, vectorFileKey } from "./meaning/vectors.js";
import { hasPart, PARTS, partOf, readManifest, type SegmentPart } from "./store.js";

/** A screen's record says up to which version it has followed the corpus, and a new corpus counts from the start. */
const INGEST_AGAIN = `${RESTORE_OR} delete the folder corpus and every screens/NAME/corpus.json, and \`ingest\` the documents again.`;
const EMBED_AGAIN = `${RESTORE_OR} delete corpus/vectors.json and the folder corpus/vectors, and give \`ingest --embed\` again.`;

export async function checkCorpus(checks: FileChecks): Promise<void> {
  const { lake } = checks;
  const manifest = await checks.reading(() => readManifest(lake), INGEST_AGAIN);
  for (const segment of manifest?.segments ?? []) {
    const parts = (Object.keys(PARTS) as SegmentPart[]).filter((part) => hasPart(segment, part));
    for (const part of parts) await checks.parquet(partOf(segment, part), INGEST_AGAIN, { isNamed: true });
  }
  const index = await checks.reading(() => readVectorIndex(lake), EMBED_AGAIN);
  for (const file of index?.models.flatMap(({ files }) => files) ?? [])
    await checks.parquet(vectorFileKey(file), EMBED_AGAIN, { isNamed: true });
  await checks.recordsUnder("corpus/files", "Delete it. The next `ingest` then reads its file again.");
}
