// Where a document can be had: the user's own corpus, the demo's invented world, or the service.
import { z } from "zod";
import { messageOf } from "../../lib/basics/errors.js";
import { callPatiently } from "../../lib/bigdata/lookup.js";
import type { Corpus, WholeDocument } from "../../lib/corpus/corpus.js";
import { textOf, walk } from "../../lib/documents/document.js";
import type { Lake } from "../../lib/lake/lake.js";
import { ScreenFolder } from "../../lib/lake/screens.js";
import { withTables } from "../../lib/lake/sql/read.js";
import type { Caller } from "../../lib/paying/caller.js";
import { ApiError } from "../../lib/paying/errors.js";
import type { World } from "../../simulator/world.js";
import { HttpError } from "./http.js";
import type { DocumentLink } from "./views.js";

export type Wanted = "public" | "annotated" | "original";

/** A signed URL of the service's, or content of our own. */
export type Target = string | (() => Promise<Buffer>);
export type Found = Omit<DocumentLink, "url"> & { target?: Target };

const link = z.object({ url: z.url({ protocol: /^https?$/ }).optional(), web_content: z.boolean().optional() });
const asJson = (value: unknown) => async () => Buffer.from(JSON.stringify(value));

export class Documents {
  #demo: World | undefined;

  /** `caller` throws where there is no key. */
  constructor(
    private readonly lake: Lake,
    private readonly corpus: Corpus,
    private readonly caller: () => Promise<Caller>,
  ) {}

  async find(id: string, wanted: Wanted): Promise<Found> {
    const own = await this.corpus.document(id);
    if (own) return ownDocument(own, wanted);
    if (wanted === "original") return this.#fromService(id, wanted);
    const { service, ...stored } = await this.#stored(id);
    try {
      if (service === "local") throw new HttpError(404, "It has been replaced by a newer revision, or removed.");
      return { ...stored, ...(await (service === "demo" ? this.#fromDemo(id) : this.#fromService(id, wanted))) };
    } catch (error) {
      if (!service) throw error;
      return { ...stored, notice: messageOf(error) };
    }
  }

  #stored(id: string) {
    return withTables(this.lake, { tables: ["chunks"] }, async (engine) => {
      const rows = await engine.rows<{ cnum: number; text: string; headline: string | null; screen: string }>(
        "SELECT DISTINCT ON (chunk_index) chunk_index AS cnum, chunk_text AS text, headline, screen FROM chunks WHERE doc_id = $id ORDER BY 1",
        { id },
      );
      const service = rows[0] && (await new ScreenFolder(this.lake, rows[0].screen).read())?.service;
      return { service, headline: rows[0]?.headline, chunks: rows.map(({ cnum, text }) => ({ cnum, text })) };
    });
  }

  async #fromDemo(id: string): Promise<Found> {
    const [{ SCENARIOS, World }, { renderWhole, storyWithId }] = await Promise.all([
      import("../../simulator/world.js"),
      import("../../simulator/render.js"),
    ]);
    this.#demo ??= new World(SCENARIOS.demo, 1);
    const story = storyWithId(this.#demo, id);
    if (!story) throw new HttpError(404, "It is from the demo of another release.");
    return { target: asJson(renderWhole(this.#demo, story)) };
  }

  async #fromService(id: string, wanted: Wanted): Promise<Found> {
    if (/^\.+$/.test(id)) throw new HttpError(400, "That is not a document's id.");
    const caller = await this.caller();
    const name = encodeURIComponent(id);
    const path = wanted === "public" ? `/v1/documents/${name}` : `/contents/v1/documents/${name}/${wanted}`;
    const send = async () => ({ value: await caller.http.json("GET", path) });
    let reply: unknown;
    try {
      reply = await callPatiently(caller, { endpoint: "documents", price: {}, send }, 2);
    } catch (error) {
      const absent = error instanceof ApiError && error.details.status === 404;
      // A row does not say whether its document is one of the user's uploads.
      const upload =
        absent && wanted === "public" ? await this.#fromService(id, "annotated").catch(() => undefined) : undefined;
      if (upload) return { ...upload, has_original: true };
      throw new HttpError(absent ? 404 : 502, `${messageOf(error)}.`);
    }
    const { url, web_content } = link.safeParse(reply).data ?? {};
    if (!url) throw new HttpError(403, "The service offers no copy of it; its publisher may not allow that.");
    if (caller.http.redact(url) !== url)
      throw new HttpError(502, "The service's link holds the API key, so it was not passed on.");
    return { target: url, web_content };
  }
}

function ownDocument(
  { content, headline, source_id, source_name, url, timestamp, chunks, original }: WholeDocument,
  wanted: Wanted,
): Found {
  if (wanted === "original") {
    if (!original) throw new HttpError(404, "Only PDFs are kept in the original.");
    return { target: original };
  }
  const kinds = {
    heading: "HEADING",
    paragraph: "TEXT",
    table: "TABLE",
    code: "CODE",
    header: "FOOTER",
    footer: "FOOTER",
  };
  // A definition's name is in its code already.
  const blocks = [...walk(content.body)].filter(({ block }) => block.type !== "heading" || !block.defines);
  const body = blocks.map(({ block }) => {
    const type = block.type === "list" ? (block.ordered ? "LIST_ORDERED" : "LIST_UNORDERED") : kinds[block.type];
    return { ...block, type, text: textOf(block) };
  });
  return {
    target: asJson({
      document: { source: { id: source_id, name: source_name }, metadata: { url, timestamp } },
      content: { title: { text: headline }, body },
    }),
    headline,
    chunks: chunks.map(({ chunk_index: cnum, chunk_text: text, page }) => ({ cnum, text, page })),
    has_original: original !== undefined,
  };
}
