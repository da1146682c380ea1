// A document's id, from the SHA-256 of its content. Corpora store these ids, so the rule must not change.
import { createHash } from "node:crypto";

export const idOfHash = (sha256: string): string => sha256.slice(0, 32).toUpperCase();

/** The pieces count as one content, in their order. */
export function idOfContent(...pieces: (string | Buffer)[]): string {
  const hash = createHash("sha256");
  for (const piece of pieces) hash.update(piece);
  return idOfHash(hash.digest("hex"));
}
