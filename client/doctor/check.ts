// What a check is, and how one that cannot finish is reported.

import { ApiError } from "../../lib/paying/errors.js";
import { Stopped } from "../../lib/paying/pay.js";
import { dollars } from "../format.js";

/** The hard limit on what one `doctor` spends. */
export const MOST_USD = 2;

export type Status = "holds" | "differs" | "unknown";

export interface Finding {
  status: Status;
  /** What was seen: counts, times and field names, never a document's words. */
  seen: string;
}

export interface Check<Input> {
  name: string;
  /** What the product does, or the user should, where the check does not hold. */
  ifNot: string;
  run(input: Input): Promise<Finding>;
}

export interface Outcome extends Finding {
  name: string;
  ifNot: string;
}

export const holds = (seen: string): Finding => ({ status: "holds", seen });
export const differs = (seen: string): Finding => ({ status: "differs", seen });
export const unknown = (seen: string): Finding => ({ status: "unknown", seen });

/** A check lacks what it needs. The message says what, and how to supply it. */
export class Untestable extends Error {}

export async function runCheck<Input>({ name, ifNot, run }: Check<Input>, input: Input): Promise<Outcome> {
  const finding = await run(input).catch(whyUnknown);
  return { name, ifNot, ...finding };
}

function whyUnknown(error: unknown): Finding {
  if (error instanceof Untestable) return unknown(error.message);
  if (error instanceof Stopped) return unknown(`Not tried, since it could have passed the ${dollars(MOST_USD)} limit.`);
  if (error instanceof ApiError) return unknown(`A request failed. ${sentence(error.message)} Try again later.`);
  throw error;
}

/** The service will not take this request, however often it is sent. */
export const isRefusal = (error: unknown): error is ApiError =>
  error instanceof ApiError && (error.fault === "rejected" || error.fault === "too_complex");

/** Resolves to the refusal in place of throwing it, for a check to which a refusal is an answer. */
export function orRefusal<T>(request: Promise<T>): Promise<T | ApiError> {
  return request.catch((error: unknown) => {
    if (isRefusal(error)) return error;
    throw error;
  });
}

export const sentence = (text: string): string => `${text.replace(/[.\s]+$/, "")}.`;

/** Counts that should be equal may be this far apart, as documents are indexed between two requests. */
export const slackOf = (count: number): number => Math.max(1, 0.05 * count);
