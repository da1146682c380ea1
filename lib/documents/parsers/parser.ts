// What the readers of other parsers' JSON have in common.
import { z } from "zod";
import type { Block, Problem } from "../document.js";

/** A block as another parser gives it. `flow.ts` makes a document of them. */
export type Piece = (Block | { type: "item"; label: string; text: string; page?: number | undefined }) & {
  /** A footnote, caption or figure: a paragraph can go on after it. */
  isAside?: boolean | undefined;
};

export interface Output {
  pieces: Piece[];
  /** The name of the file that was parsed. */
  fileName?: string | null | undefined;
}

export interface Parser {
  /** As its vendor spells it. */
  name: string;
  /** By the few keys that tell its output from others. */
  recognises(value: Record<string, unknown>): boolean;
  /** Throws a `ZodError` if the rest is not as the format has it. */
  read(value: unknown): (Output | Problem)[];
  /** Set where it leaves running headers among the text, or marks only some of them. */
  missesFurniture?: boolean;
}

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** Whether this is a list whose first item has the key. */
export const listsWith = (value: unknown, key: string): boolean =>
  Array.isArray(value) && isRecord(value[0]) && key in value[0];

export const text = z
  .string()
  .nullish()
  .transform((given) => given ?? "");
export const place = z.int().min(0);
export const span = z.int().min(1).catch(1);

/** For the formats that count pages from 0. */
export const pageIndex = place.nullish().transform((index) => (index == null ? undefined : index + 1));
export const pageNumber = place.nullish().transform((number) => number ?? undefined);

/** Adobe's result comes with each table and figure once more, as a file of its own. */
export const ADOBE_RENDITION = /(^|[/\\])(figures|tables)[/\\]fileoutpart\d+\.\w+$/;
