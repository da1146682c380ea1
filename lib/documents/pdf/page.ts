// What is known of a page. Places are in points from its top left corner.
import type { Table } from "../table.js";

/** A piece of text. `y` is its baseline. */
export interface Fragment {
  text: string;
  x: number;
  y: number;
  width: number;
  size: number;
  isBold?: boolean;
  /** It reads upwards or downwards, and `y` is its middle. */
  sideways?: boolean;
  /** Its size is too rough to tell a heading by. */
  scanned?: boolean;
  /** What a run was joined from, since two cells of a table can stand closer than two words. */
  pieces?: Fragment[];
  /** A ruled table takes its place among the lines as a piece without text. */
  table?: Table;
}

/** A straight line at the height or place `at`. */
export interface Rule {
  at: number;
  from: number;
  to: number;
}

export interface Rules {
  across: Rule[];
  down: Rule[];
}

export interface Page {
  number: number;
  width: number;
  height: number;
  fragments: Fragment[];
  rules: Rules;
  /** It is a scan that was hard to read. */
  isDoubtful?: boolean;
}

export const right = ({ x, width }: Fragment): number => x + width;
export const middle = ({ x, width }: Fragment): number => x + width / 2;
export const median = (values: readonly number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1] ?? 0;

const FIGURE = /^[<>~±(+\-−–]?\s?[A-Z]{0,3}\p{Sc}?\s?[(\-−–]?[.,]?\d[\d,.' ]*\)?\s?(%|\p{Sc}|x)?\)?\**$/u;

export const isFigure = (text: string): boolean => FIGURE.test(text.trim());
