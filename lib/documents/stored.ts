import { basename } from "node:path";
import { type Content, type Parsed, tidy, toContent } from "./document.js";

/** A document with everything settled that its format left open. */
export interface Stored
  extends Pick<
    Parsed,
    "filer" | "periods" | "periodEnd" | "partName" | "warning" | "parser" | "originalName" | "lacksGrammar"
  > {
  id: string;
  chain: string;
  sequence: number;
  title: string;
  time: number;
  dateSource: "metadata" | "given" | "file_name" | "file_modified";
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
  const content = { ...toContent(parsed.blocks), ...(parsed.code && { code: parsed.code }) };
  const id = parsed.id ?? file.id;
  const dated = Number.isFinite(parsed.time) && parsed.source?.id !== UNDATED.id;
  const heading = content.body.slice(0, 3).find((node) => node.type === "heading");
  return {
    id,
    chain: parsed.revision?.chain ?? id,
    sequence: parsed.revision?.sequence ?? 1,
    title: (tidy(parsed.title ?? "") || heading?.text || basename(parsed.originalName ?? parsed.partName ?? file.path))
      .slice(0, 500)
      .toWellFormed(),
    time: Number.isFinite(parsed.time) ? Number(parsed.time) : Math.floor(file.modifiedAt / 1000) * 1000,
    dateSource: dated ? "metadata" : "file_modified",
    source: parsed.source ?? (dated ? DATED : UNDATED),
    url: parsed.url ?? null,
    type: parsed.type ?? (parsed.parser ? "parsed" : file.format),
    sentiment: parsed.sentiment ?? null,
    content,
    partName: parsed.partName,
    lacksGrammar: parsed.lacksGrammar,
    parser: parsed.parser,
    originalName: parsed.originalName,
    filer: parsed.filer,
    periods: parsed.periods,
    periodEnd: parsed.periodEnd,
    warning: parsed.warning,
  };
}

export interface SuppliedDate {
  day: string;
  source: "given" | "file_name";
}

/** Dates a document that has no date of its own. A filing is often named after its period's end, which is too early. */
export function withDate(document: Stored, date: SuppliedDate | undefined): Stored {
  if (!date || document.dateSource !== "file_modified") return document;
  if (date.source === "file_name" && date.day <= (document.periodEnd ?? "")) return document;
  const source = document.source.id === UNDATED.id ? DATED : document.source;
  return { ...document, time: Date.parse(date.day), dateSource: date.source, source };
}

/** The last day that a file's name spells with the year first, since any other order is doubtful. */
export function dateInName(path: string): SuppliedDate | undefined {
  const today = new Date().toJSON().slice(0, 10);
  const days = [...basename(path).matchAll(/(?<![\d])((?:19|20)\d\d)([-_. ]?)(\d\d)\2(\d\d)(?!\d)/g)]
    .map(([, year, , month, day]) => `${year}-${month}-${day}`)
    .filter((day) => day <= today && new Date(day).toJSON()?.startsWith(day));
  const day = days.sort().at(-1);
  return day === undefined ? undefined : { day, source: "file_name" };
}

export const datedByName = (document: Stored, path: string): Stored =>
  withDate(document, dateInOwnName(document) ?? dateInName(path));

/** The day in the name that a document had in its archive, or before another parser read it. */
export const dateInOwnName = ({ originalName = "", partName = "" }: Stored): SuppliedDate | undefined =>
  dateInName(originalName) ?? dateInName(partName);
