// Adds jobs' documents to the corpus. Those that arrive while one batch is written go together in the next.

import { inTurns } from "../../lib/basics/turns.js";
import type { FileToRead, ReadEvent } from "../../lib/documents/read.js";
import type { ChoreFile } from "../../lib/lake/documents/chores.js";
import type { Lake } from "../../lib/lake/lake.js";

type ReadFile = ChoreFile & { events: ReadEvent[] };

export function ingester(lake: Lake): (file: ReadFile) => Promise<void> {
  let next: { files: ReadFile[]; written: Promise<void> } | undefined;
  const inTurn = inTurns();

  async function write(files: readonly ReadFile[]): Promise<void> {
    next = undefined;
    const { ingestFiles } = await import("../../lib/corpus/ingest.js");
    const read = (wanted: readonly FileToRead[]): ReadEvent[] =>
      wanted.flatMap(({ path }) => files.find(({ localPath }) => localPath === path)?.events ?? []);
    await ingestFiles(lake, files, { read, onProgress: async () => {} });
  }

  return (file) => {
    if (!next) {
      const files: ReadFile[] = [];
      next = { files, written: inTurn(() => write(files)) };
    }
    next.files.push(file);
    return next.written;
  };
}
