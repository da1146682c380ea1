import { basename } from "node:path";
import { type Content, type Parsed, tidy, toContent } from "./document.js";

/** A document with everything settled that its format left open. */
export interface Stored {
  id: string;
  chain: string;
  sequence: number;
  title: string;
  time: number;
  dateSource: "metadata" | "file_modified";
  source: { id: string; name: string };
  url: string | null;
  type: string;
  sentiment: number | null;
  content: Content;
}

/** A wrong date is look-ahead, so these rows say where theirs is from, and a screen can exclude them by source. */
const UNDATED = { id: "undated", name: "Your files, dated by their last change" };
const DATED = { id: "files", name: "Your files" };

export function settle(parsed: Parsed, file: { path: string; id: string; modifiedAt: number; format: string }): Stored {
  const content = toContent(parsed.blocks);
  const id = parsed.id ?? file.id;
  const dated = Number.isFinite(parsed.time) && parsed.source?.id !== UNDATED.id;
  const heading = content.body.slice(0, 3).find((node) => node.type === "heading");
  return {
    id,
    chain: parsed.revision?.chain ?? id,
    sequence: parsed.revision?.sequence ?? 1,
    title: (tidy(parsed.title ?? "") || heading?.text || basename(file.path)).slice(0, 500).toWellFormed(),
    time: Number.isFinite(parsed.time) ? Number(parsed.time) : Math.floor(file.modifiedAt / 1000) * 1000,
    dateSource: dated ? "metadata" : "file_modified",
    source: parsed.source ?? (dated ? DATED : UNDATED),
    url: parsed.url ?? null,
    type: parsed.type ?? file.format,
    sentiment: parsed.sentiment ?? null,
    content,
  };
}
