// LandingAI's parse result: chunks of Markdown, each with its page.
import { z } from "zod";
import { textOf } from "../document.js";
import { markdownBlocks } from "../readers/markdown.js";
import { piecesOfMarkdown } from "./flow.js";
import { listsWith, type Parser, type Piece, pageIndex, text } from "./parser.js";

const grounding = z.object({
  page: pageIndex,
  box: z.object({ top: z.number().optional(), t: z.number().optional() }).nullish(),
});

/** Its first API had `chunk_type`, `text` and a list of groundings. */
const chunk = z.object({
  type: text,
  chunk_type: text,
  markdown: text,
  text,
  grounding: z.union([grounding, z.array(grounding)]).nullish(),
});

const output = z.object({
  chunks: z.array(chunk),
  metadata: z.object({ filename: text, failed_pages: z.array(pageIndex).nullish() }).nullish(),
});

/** Around a model's description of a picture: `<::logo: …::>` or `<::…: figure::>`. */
const DESCRIPTION_MARKS = /<::|(:\s*[a-z_]+)?::>/g;

export const landingAi: Parser = {
  name: "LandingAI",
  missesFurniture: true,
  recognises: (value) => listsWith(value.chunks, "grounding"),
  read(value) {
    const { chunks, metadata } = output.parse(value);
    const failed = metadata?.failed_pages ?? [];
    const problems = failed.length > 0 ? [{ problem: `LandingAI failed on page ${failed.join(", ")}.` }] : [];
    return [...problems, { fileName: metadata?.filename, pieces: chunks.flatMap(piecesOf) }];
  },
};

function piecesOf(given: z.infer<typeof chunk>): Piece[] {
  const type = given.type || given.chunk_type;
  const markdown = (given.markdown || given.text).replace(DESCRIPTION_MARKS, " ").trim();
  const { page, box } = [given.grounding].flat()[0] ?? {};
  if (!/^(marginalia|page_)/.test(type)) return piecesOfMarkdown(markdown, page, !/^(text|title)$/.test(type));
  const text = markdownBlocks(markdown).map(textOf).join(" ");
  return [{ type: (box?.top ?? box?.t ?? 0) > 0.5 ? "footer" : "header", text, page }];
}
