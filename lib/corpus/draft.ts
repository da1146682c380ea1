import type { FileToRead } from "../documents/read.js";
import type { Stored } from "../documents/stored.js";
import type { Lake } from "../lake/lake.js";
import { Spool } from "../lake/spool.js";
import { groupBy } from "../planning/lists.js";
import { chunksOf } from "./chunks.js";
import { PARTS } from "./store.js";
import { termsOf } from "./terms.js";

/** Documents on their way into a segment. Their numbers count from 0 until the segment has an id. */
export class Draft {
  readonly documents: Spool;
  readonly facts: Spool;
  readonly chunks: Spool;
  readonly counts = { documents: 0, chunks: 0 };

  constructor(lake: Lake) {
    this.documents = new Spool(lake.scratch, PARTS.documents);
    this.facts = new Spool(lake.scratch, PARTS.facts);
    this.chunks = new Spool(lake.scratch, {
      ...PARTS.chunks,
      terms: "VARCHAR[]",
      in_text: "INTEGER[]",
      in_title: "INTEGER[]",
    });
  }

  add(stored: Stored, file: FileToRead): void {
    const document = this.counts.documents++;
    this.documents.add({
      ...{ document, doc_id: stored.id, chain_id: stored.chain, sequence_id: stored.sequence, headline: stored.title },
      ...{
        timestamp: new Date(stored.time),
        date_source: stored.dateSource,
        url: stored.url,
        sentiment: stored.sentiment,
      },
      ...{ source_id: stored.source.id, source_name: stored.source.name, document_type: stored.type },
      ...{ path: file.path, sha256: file.sha, content: JSON.stringify(stored.content) },
    });
    const { filer, periods } = stored;
    if (filer || periods)
      this.facts.add({ document, filer_id: filer?.id, filer_name: filer?.name, filer_ticker: filer?.ticker, periods });
    const title = groupBy(termsOf(stored.title), String);
    for (const [index, { text, ...place }] of chunksOf(stored.content).entries()) {
      const words = termsOf(text);
      const found = groupBy(words, String);
      // The title's words raise every chunk that has them, and lead to the first chunk by themselves.
      const terms = [...new Set([...found.keys(), ...(index === 0 ? title.keys() : [])])];
      const [in_text, in_title] = [found, title].map((counts) => terms.map((term) => counts.get(term)?.length ?? 0));
      const chunk = this.counts.chunks++;
      this.chunks.add({
        chunk,
        document,
        chunk_index: index + 1,
        chunk_text: text,
        ...place,
        length: words.length,
        terms,
        in_text,
        in_title,
      });
    }
  }

  discard(): void {
    for (const spool of [this.documents, this.facts, this.chunks]) spool.discard();
  }
}
