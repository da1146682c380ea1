// Reads what the service's errors say. They may repeat the request, and the user's own words must decide nothing.
import { oneLine } from "../paying/error-text.js";

/** Where pydantic repeats its input. It is always on one line, but may have lost its end. */
const ECHO = /\binput_value=.*/g;

/** How used-up credit is worded is not known. The phrases tell it even when the query is about credit too. */
const NO_CREDIT = [
  /\bcredits?\b/gi,
  /\b(insufficient|not enough|no|no more|no remaining|out of|all( of)? your|exceeded your) (api )?credits?\b/gi,
  /\bcredits? (balance|limit|quota|left|remaining)\b/gi,
  /\bcredits? ((balance|limit|quota) )?((is|are|has been|have been) )?(exhausted|exceeded|depleted|used up|too low)/gi,
  /insufficient[ _](credits?|funds|balance|units|tokens)|credits?_(exhausted|exceeded|limit)|payment required/gi,
];
const TOO_COMPLEX = [/too complex/gi, /List should have at most \d+ items?/gi];
/** The service's own sentence, in a place where no echo stands. */
const SURELY_TOO_COMPLEX = /(^|Value error, )Your query is too complex/;
const NOT_FOUND = /not.?found|no (match|result|such|company|entity)|not (be )?f(i|ou)nd|not exist|unknown|invalid/i;

/** Every text in a JSON value. */
function textsIn(value: unknown): string[] {
  if (typeof value === "string") return [value];
  return value !== null && typeof value === "object" ? Object.values(value).flatMap(textsIn) : [];
}

/** Whether the service used one of these wordings by itself. An echo may be any part of a text in the request. */
function says(wordings: readonly RegExp[], sentences: readonly string[], request: unknown): boolean {
  const sent = textsIn(request).map((text) => oneLine(text).toLowerCase());
  const own = sentences.map((sentence) => oneLine(sentence.replace(ECHO, ""))).join("\n");
  const found = wordings.flatMap((wording) => own.match(wording) ?? []);
  return found.some((words) => !sent.some((text) => text.includes(words.toLowerCase())));
}

export const saysNoCredit = (sentences: readonly string[], request: unknown): boolean =>
  says(NO_CREDIT, sentences, request);

export function saysTooComplex(sentences: readonly string[], request: unknown): boolean {
  const isSure = sentences.some((sentence) => SURELY_TOO_COMPLEX.test(sentence.replace(ECHO, "")));
  return isSure || says(TOO_COMPLEX, sentences, request);
}

/** Whether a look-up's error only tells that one of the `absent` values is not known, rather than that it failed. */
export function saysNotFound(error: unknown, absent: readonly string[]): boolean {
  if (typeof error === "string" && absent.includes(error)) return true;
  const whole = JSON.stringify(error);
  const isNamed = absent.some((value) => whole.includes(JSON.stringify(value).slice(1, -1)));
  return isNamed && NOT_FOUND.test(whole) && !/unknown (error|failure)/i.test(whole);
}
