// What the corpus remembers of a file's content, so that it need not be read again.
import { z } from "zod";
import type { Lake } from "../lake/lake.js";

const markerSchema = z.object({
  /** How many of its documents have no date of their own, and how many are still dated by the file's last change. */
  withoutOwnDate: z.int(),
  undated: z.int(),
  date: z.object({ day: z.string(), source: z.enum(["given", "file_name"]) }).optional(),
  /** The company of `--filer`. */
  filer: z.string().optional(),
  ocrLanguage: z.string().optional(),
  /** Set for JSON that is no feed of BDDF. */
  isParsersOutput: z.boolean().optional(),
  /** It is read again at each ingest, until its grammar can be fetched. */
  lacksGrammar: z.boolean().optional(),
  /** The ids of its attachments or members. Another file may have brought one first, and may take it away again. */
  partIds: z.array(z.string()).optional(),
});

export type Marker = z.infer<typeof markerSchema>;

const keyOf = (sha: string): string => `corpus/files/${sha.slice(0, 2)}/${sha}`;

/** Format 1 kept only the file's path. */
export async function readMarker(lake: Lake, sha: string): Promise<Marker | "format 1" | undefined> {
  return lake.records.read(keyOf(sha), markerSchema.or(z.string().transform(() => "format 1" as const)));
}

export const saveMarker = (lake: Lake, sha: string, marker: Marker): Promise<void> =>
  lake.records.write(keyOf(sha), marker);
export const removeMarker = (lake: Lake, sha: string): Promise<void> => lake.records.remove(keyOf(sha));
