// When two spellings name one company.
import { shortened } from "./tagger.js";

const SHARE_CLASS = /[\s,-]+\(?(class|cl|series) [A-C]\)?$|(?<=\b(inc|corp|ltd|plc)\.?) [A-C]$|\s+ADRs?$/i;
/** Not "Corporation", which indexes write for Eaton Corporation plc. */
const FORM = /[\s,](inc|incorporated|corp|co|company|ltd|limited|plc|ag|se|sa|nv|spa|ab|asa|oyj|kgaa)$/;
/** Lists disagree on which of these an American company is. */
const SAME_FORM: Record<string, string> = {
  incorporated: "inc",
  corp: "inc",
  co: "inc",
  company: "inc",
  limited: "ltd",
};
const SHORTEST_WORD = 3;

export const squash = (text: string): string => text.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");

/** `COCA COLA CO` and `The Coca-Cola Company` are the same. */
export function keyOf(name: string): string {
  const plain = name.replace(/\s*[/\\][A-Z]{2,3}[/\\]?$|,? \(?The\)?$/i, "").replace(/\bCOS$/i, "Companies");
  const shortest = shortened(plain).at(-1) ?? plain;
  return shortest
    .normalize("NFKD")
    .toLowerCase()
    .replace(/&|\band\b/g, "")
    .replace(/[^\p{L}\p{N}]/gu, "");
}

/** A fund lists `ALPHABET INC CLASS A` and an index `Home Depot (The)`, which no text says. */
export function asInTexts(name: string): string {
  const plain = name.replace(SHARE_CLASS, "").replace(/ \(The\)$|, The$/i, "");
  return plain.replace(/(?<!\b(income|properties)) REIT( (INC|CORP|TRUST))?$/i, "$2") || name;
}

function formOf(name: string): string | undefined {
  const form = FORM.exec(name.toLowerCase().replaceAll(".", ""))?.[1];
  return form && (SAME_FORM[form] ?? form);
}

/** Merck & Co is not Merck KGaA. */
export function differInForm(one: string, other: string): boolean {
  const [first, second] = [formOf(one), formOf(other)];
  return first !== undefined && second !== undefined && first !== second;
}

/** Enough for two names with one ticker: `Lilly (Eli)` and `ELI LILLY`, but not Sanofi and Santander. */
export function resemble(one: string, other: string): boolean {
  const isIn = (name: string, whole: string): boolean => {
    const [first = ""] = name.replace(/^The /i, "").split(/[\s.,-]+/);
    const start = keyOf(first).length >= SHORTEST_WORD ? keyOf(first) : keyOf(name);
    return keyOf(whole).includes(start);
  };
  return isIn(one, other) || isIn(other, one);
}
