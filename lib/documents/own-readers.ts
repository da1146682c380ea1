// Readers that users have written. Each is a module, since the reading process has to load it for itself.
import { delimiter, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { z } from "zod";
import type { Env } from "../basics/env.js";
import { InputError, messageOf } from "../basics/errors.js";
import type { Format, Parsed, Reader } from "./document.js";

/** What a reader finds in a file. */
export interface ReaderResult {
  title?: string | undefined;
  /** When it was published. */
  date?: Date | string | undefined;
  /** Its text, or that of each page. Tables may be in HTML. */
  markdown: string | string[];
}

/** The default export of a reader's module. */
export interface DocumentReader {
  /** A word, which becomes its documents' type. */
  format: string;
  /** Such as `".memo"`. They count for more than the built-in ones. */
  endings: string[];
  read(file: { name: string; bytes: Uint8Array }): ReaderResult | Promise<ReaderResult>;
}

const readerSchema = z.object({
  format: z.string().regex(/^[\w-]{1,40}$/, "must be one word"),
  endings: z.array(z.string().regex(/^(\.\w+)+$/, 'must be like ".memo"')).min(1),
  read: z.custom<DocumentReader["read"]>((value) => typeof value === "function", "must be a function"),
});

const resultSchema = z.object({
  title: z.string().optional(),
  date: z.union([z.date(), z.iso.date(), z.iso.datetime({ offset: true })], "must be a Date, or ISO 8601").optional(),
  markdown: z.union([z.string(), z.array(z.string())], "must be a text, or a list of pages"),
});

/** By their modules' addresses. */
const registered = new Map<string, Format>();

export const readerModules = (): string[] => [...registered.keys()];
/** The latest first. */
export const ownFormats = (): Format[] => [...registered.values()].reverse();

/** Returns a function that removes it again. */
export async function registerReader(module: string | URL): Promise<() => void> {
  const address = String(module).startsWith("file:") ? String(module) : pathToFileURL(resolve(String(module))).href;
  const loaded = await import(address).catch((error: unknown) => {
    throw new InputError(`Cannot load the reader ${module} (${messageOf(error).split("\n")[0]}). Check its path.`);
  });
  const { data, error } = readerSchema.safeParse(loaded.default);
  if (!data)
    throw new InputError(`${module} must export { format, endings, read } as its default: ${firstIssueOf(error)}.`);
  const endings = new RegExp(`(${data.endings.join("|").replaceAll(".", "\\.")})$`, "i");
  registered.set(address, { format: data.format, endings, load: async () => ({ read: readerOf(loaded.default) }) });
  return () => void registered.delete(address);
}

export async function registerReadersIn(env: Env): Promise<void> {
  for (const path of env.SMART_BATCHING_READERS?.split(delimiter) ?? []) if (path) await registerReader(path);
}

const firstIssueOf = ({ issues: [issue] }: z.ZodError): string => `${issue?.path.join(".")} ${issue?.message}`.trim();

function readerOf(reader: DocumentReader): Reader {
  return async function* (source) {
    const file = { name: source.name, bytes: source.bytes() };
    try {
      yield await parsedOf(resultSchema.parse(await reader.read(file)));
    } catch (error) {
      const cause = error instanceof z.ZodError ? `in its result, ${firstIssueOf(error)}` : messageOf(error);
      yield { problem: `Your reader for ${reader.format} failed (${cause.slice(0, 300)}).` };
    }
  };
}

async function parsedOf({ title, date, markdown }: ReaderResult): Promise<Parsed> {
  const { blocksOf, piecesOfMarkdown } = await import("./parsers/flow.js");
  const pieces = Array.isArray(markdown)
    ? markdown.flatMap((page, index) => piecesOfMarkdown(page, index + 1))
    : piecesOfMarkdown(markdown, undefined);
  return { title, time: date === undefined ? undefined : new Date(date).getTime(), blocks: blocksOf(pieces) };
}
