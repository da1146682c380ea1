// What the API means when it refuses.
import { sentencesIn, summaryOf } from "../paying/error-text.js";
import { ApiError, type Fault, parseRetryAfter } from "../paying/errors.js";
import { saysNoCredit, saysTooComplex } from "./wording.js";

/** `text` is the reply's body, with the key already removed. `request` is the body that it answers. */
export function errorFor(status: number, text: string, retryAfter?: string, request?: unknown): ApiError {
  const sentences = sentencesIn(text);
  const said = summaryOf(sentences ?? []);
  const message = `The service answered ${status}${said ? `: ${said}` : ""}`;
  const fault = faultOf(status, sentences, request);
  return new ApiError(fault, message, { status, retryAfterMs: parseRetryAfter(retryAfter) });
}

/** For a 200 reply that lists errors. `sentences` are their messages, with the key already removed. */
export function partialReply(sentences: readonly string[], request: unknown): ApiError {
  const said = summaryOf(sentences);
  const message = `The service's reply listed errors${said ? `: ${said}` : ""}`;
  const fault = saysNoCredit(sentences, request) ? "no_credit" : "broken";
  return new ApiError(fault, message, { maybeBilled: true, partial: true });
}

function faultOf(status: number, sentences: string[] | undefined, request: unknown): Fault {
  // These refuse the caller without reading the request, so no word in them is the user's.
  const echoed = [401, 403, 429].includes(status) ? undefined : request;
  // How the service reports used-up credits is not known, so the wording counts as well as the status.
  if (status === 402 || (status < 500 && saysNoCredit(sentences ?? [], echoed))) return "no_credit";
  if (status === 429) return "throttled";
  if (status >= 500 || status === 408) return "unavailable";
  if (status === 401) return "unauthorized";
  if (status === 403 && sentences === undefined) return "blocked";
  if (status === 403) return /Missing Authentication Token/i.test(String(sentences)) ? "no_route" : "unauthorized";
  if (status === 404 || status === 405 || status < 400) return "no_route";
  return status === 413 || saysTooComplex(sentences ?? [], echoed) ? "too_complex" : "rejected";
}
