import { groupBy } from "../basics/lists.js";
import type { FileToRead } from "../documents/read.js";
import type { Stored } from "../documents/stored.js";
import type { Lake } from "../lake/lake.js";
import { Spool } from "../lake/sql/spool.js";
import { chunksOf } from "./chunks.js";
import { PARTS } from "./store.js";
import { nameTermOf, termsOf, termsOfCode } from "./terms.js";

/** The words of a definition's name count this many times more in its chunk. */
const NAME_WEIGHT = 5;

/** Documents on their way into a segment. Their numbers count from 0 until the segment has an id. */
export class Draft {
  readonly documents: Spool;
  readonly facts: Spool;
  readonly chunks: Spool;
  readonly lines: Spool;
  readonly counts = { documents: 0, chunks: 0, lines: 0 };

  constructor(lake: Lake) {
    this.documents = new Spool(lake.scratch, PARTS.documents);
    this.facts = new Spool(lake.scratch, PARTS.facts);
    this.lines = new Spool(lake.scratch, PARTS.lines);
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
      document,
      doc_id: stored.id,
      chain_id: stored.chain,
      sequence_id: stored.sequence,
      headline: stored.title,
      timestamp: new Date(stored.time),
      date_source: stored.dateSource,
      url: stored.url,
      sentiment: stored.sentiment,
      source_id: stored.source.id,
      source_name: stored.source.name,
      document_type: stored.type,
      path: file.path,
      sha256: file.sha,
      content: JSON.stringify(stored.content),
    });
    const { filer, periods } = stored;
    if (filer || periods)
      this.facts.add({ document, filer_id: filer?.id, filer_name: filer?.name, filer_ticker: filer?.ticker, periods });
    const isCode = stored.content.code !== undefined;
    const wordsOf = isCode ? termsOfCode : termsOf;
    const title = groupBy(wordsOf(stored.title), String);
    for (const [index, { text, lines, defines, ...place }] of chunksOf(stored.content).entries()) {
      const words = wordsOf(text);
      // A definition must rank above the places that use it.
      const name = defines ? [nameTermOf(defines), ...termsOfCode(defines)] : [];
      const found = groupBy([...words, ...Array(NAME_WEIGHT).fill(name).flat()], String);
      // The title's words raise every chunk that has them, and lead to the first chunk by themselves.
      const terms = [...new Set([...found.keys(), ...(index === 0 ? title.keys() : [])])];
      const [in_text, in_title] = [found, title].map((counts) => terms.map((term) => counts.get(term)?.length ?? 0));
      const chunk = this.counts.chunks++;
      if (lines) {
        this.lines.add({ chunk, document, ...lines });
        this.counts.lines++;
      }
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
    for (const spool of [this.documents, this.facts, this.chunks, this.lines]) spool.discard();
  }
}
