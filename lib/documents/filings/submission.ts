// EDGAR's full submission: a header, the form, and its exhibits, pictures and XBRL, in one text file.
import { type Parsed, tidy } from "../document.js";
import { idOfContent } from "../id.js";
import { acceptanceTime, eveningOf } from "./dates.js";
import { asFiling, describe, type Filing, fiscalYearOf, type Page } from "./filing.js";

const START = /^\s*(?:-----BEGIN PRIVACY[\s\S]{0,1000}?)?<(?:SEC-DOCUMENT|SEC-HEADER|SUBMISSION|IMS-DOCUMENT)>/;
/** XBRL and its renderings only repeat the form. */
const NO_TEXT = /^(GRAPHIC|ZIP|EXCEL|JSON|XML|PDF|EX-10[01]\.[A-Z]+|EX-27.*)$/i;
const BINARY = /^\s*(<PDF>\s*)?begin \d{3} /;

export const isSubmission = (text: string): boolean => START.test(text.slice(0, 2000));

/** The form, and then each exhibit as a document of its own. `pageOf` reads one's text. */
export function* readSubmission(text: string, pageOf: (text: string) => Page): Generator<Parsed> {
  const [head = "", ...documents] = text.split(/^<DOCUMENT>/m);
  const header = headerOf(head);
  let form: Parsed | undefined;
  for (const document of documents) {
    const start = document.indexOf("<TEXT>");
    const type = /<TYPE>(.*)/.exec(document.slice(0, start))?.[1]?.trim() ?? "";
    const content = document.slice(start + "<TEXT>".length).split(/<\/TEXT>\s*<\/DOCUMENT>/)[0] ?? "";
    if (start < 0 || NO_TEXT.test(type) || BINARY.test(content.slice(0, 200))) continue;
    const page = pageOf(content);
    if (page.parsed.blocks.length === 0) continue;
    if (form) {
      const id = idOfContent(head, document);
      const filing = {
        ...header,
        filer: form.filer?.name,
        ticker: form.filer?.ticker,
        period: form.periods?.[0],
        time: form.time,
      };
      yield { ...describe(page.parsed, filing, type), id };
    } else {
      form = asFiling(page, header);
      yield form;
    }
  }
}

/** The header comes in two spellings: `CONFORMED NAME: X`, and `<CONFORMED-NAME>X`. */
function headerOf(head: string): Filing {
  const field = (names: string, text = head): string | undefined => {
    const value = new RegExp(`^\\s*<?(?:${names})[:>][^\\S\\n]*(\\S.*)`, "m").exec(text)?.[1];
    return value && tidy(value);
  };
  const day = (digits = ""): string | undefined =>
    /^\d{8}$/.test(digits) ? digits.replace(/(\d{4})(\d\d)(\d\d)/, "$1-$2-$3") : undefined;
  // An insider's form names the person first, and a holder's the company that is held.
  const party = ["FILER", "FILED[ -]BY", "ISSUER"]
    .map((name) => head.search(new RegExp(`^\\s*<?${name}[:>]`, "m")))
    .find((at) => at >= 0);
  const own = head.slice(party ?? 0);
  const form = field("CONFORMED SUBMISSION TYPE|TYPE");
  const periodEnd = day(field("CONFORMED PERIOD OF REPORT|PERIOD"));
  const filed = day(field("FILED AS OF DATE|FILING-DATE"));
  const accepted = acceptanceTime(field("ACCEPTANCE-DATETIME") ?? "");
  const yearEnd = field("FISCAL[ -]YEAR[ -]END", own);
  return {
    form,
    periodEnd,
    // Such as `/DE/`, for the state.
    filer: field("COMPANY CONFORMED NAME|CONFORMED-NAME", own)?.replace(/\s*[/\\][A-Z]{2,3}[/\\]?$/, ""),
    period: /^10-?Q/.test(form ?? "") && periodEnd && yearEnd ? quarterOf(periodEnd, yearEnd) : undefined,
    time: Number.isNaN(accepted) ? (filed === undefined ? undefined : eveningOf(filed)) : accepted,
  };
}

/** `yearEnd` is a month and a day, such as `0930`. */
function quarterOf(periodEnd: string, yearEnd: string): Filing["period"] {
  const year = Number(periodEnd.slice(0, 4));
  const ends = [year, year + 1].map((one) => `${one}-${yearEnd.slice(0, 2)}-${yearEnd.slice(2)}`);
  const end = ends.find((one) => one > periodEnd) ?? "";
  const quarter = 4 - Math.round((Date.parse(end) - Date.parse(periodEnd)) / (91.3 * 86_400_000));
  return quarter >= 1 && quarter <= 3 ? { year: fiscalYearOf(end), quarter } : undefined;
}
