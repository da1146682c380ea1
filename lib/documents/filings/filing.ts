// What an SEC filing says of itself: in EDGAR's header, in inline XBRL, or on its cover and under its signature.
import { type Block, type FiscalPeriod, type Parsed, textOf } from "../document.js";
import { daysIn, eveningOf } from "./dates.js";
import { hasItems, type Looks, withItems } from "./items.js";

const COVER_LENGTH = 6000;
const COVER = /securities and exchange commission\W{1,5}washington/i;
const FORM = /\bFORM ?(\d{1,2}-[KQF](?:SB|T|405)?(?: ?\/ ?A)?|[SF]-\d{1,2}(?:\/A)?)\b|\bSCHEDULE (14A|13[DG])\b/i;
const REGISTRANT =
  /\(\s*(?:exact )?name of (?:the )?(?:registrant|small business issuer|company)|\(translation of registrant/i;
const PERIOD = /for the (?:fiscal |quarterly |transition )?(?:year|period|quarter) ended:? (.{6,30})/i;
const SIGNED =
  /pursuant to the requirements of (section 1[23]|the securities (exchange )?act)|duly caused (and authorized )?.{0,80}(to be signed|to sign)/i;
const DATE_LINE = /(?:^|[|\n] ?)dated?:? ?\|? ?(.{6,30})|the date of this prospectus(?: supplement)? is (.{6,30})/gi;
const SIGNATURE_LENGTH = 5000;

export interface Filing {
  form?: string | undefined;
  filer?: string | undefined;
  ticker?: string | undefined;
  /** The last day of what it reports on. */
  periodEnd?: string | undefined;
  period?: FiscalPeriod | undefined;
  /** When it became public, in milliseconds since 1970. */
  time?: number | undefined;
}

export interface Page {
  parsed: Parsed;
  looks: Looks;
  /** Inline XBRL's facts about the document, such as `DocumentType`. */
  facts: ReadonlyMap<string, string>;
}

/** Any other document stays as it is. `header` is what EDGAR says of the submission that holds it. */
export function asFiling({ parsed, looks, facts }: Page, header?: Filing): Parsed {
  const lines = coverOf(parsed.blocks);
  const hasCover = COVER.test(lines.slice(0, 15).join(" ")) || lines.slice(0, 40).some((line) => REGISTRANT.test(line));
  if (!header && !hasCover && !facts.has("EntityRegistrantName"))
    return hasItems(parsed.blocks, looks) ? { ...parsed, blocks: withItems(parsed.blocks, looks) } : parsed;

  const [tagged, cover] = [fromFacts(facts), fromCover(lines)];
  const periodEnd = tagged.periodEnd ?? header?.periodEnd ?? cover.periodEnd;
  const form = header?.form ?? tagged.form ?? cover.form;
  const isAnnual = /^(10-K|20-F|40-F)/.test(form ?? "");
  const signed = signatureDay(parsed.blocks, /^[86]-K/.test(form ?? "") ? undefined : periodEnd);
  const filing = {
    form,
    periodEnd,
    filer: tagged.filer ?? header?.filer ?? cover.filer,
    ticker: tagged.ticker,
    period: tagged.period ?? header?.period ?? (isAnnual && periodEnd ? { year: fiscalYearOf(periodEnd) } : undefined),
    time: header?.time ?? (signed ? eveningOf(signed) : parsed.time),
  };
  return describe({ ...parsed, blocks: withItems(parsed.blocks.map(withPageNumberApart), looks) }, filing);
}

function withPageNumberApart(block: Block): Block {
  const isNumber =
    block.type === "paragraph" && /^-? ?([A-Z]-)?\d{1,3} ?-?$| \| \d{1,3}$/.test(block.text) && block.text.length < 80;
  return isNumber ? { ...block, type: "footer" } : block;
}

/** A year of 52 or 53 weeks can end in the first days of the next. */
export const fiscalYearOf = (end: string): number => new Date(Date.parse(end) - 7 * 86_400_000).getUTCFullYear();

/** `exhibit` is such as `EX-99.1`. */
export function describe(
  parsed: Parsed,
  { form, filer, ticker, period, periodEnd, time }: Filing,
  exhibit?: string,
): Parsed {
  const when = period && `${period.quarter ? `Q${period.quarter} ` : "FY"}${period.year}`;
  return {
    ...parsed,
    title: filer ? [filer, form, when, exhibit].filter(Boolean).join(" ") : parsed.title,
    time,
    type: form ?? "filing",
    filer: filer ? { name: filer, ticker } : undefined,
    periods: period && [period],
    periodEnd,
  };
}

function coverOf(blocks: readonly Block[]): string[] {
  const lines: string[] = [];
  let length = 0;
  for (const block of blocks) {
    if (length > COVER_LENGTH) break;
    const text =
      block.type === "table"
        ? block.rows.map((cells) => [...new Set(cells)].join(" ").trim()).join("\n")
        : textOf(block);
    lines.push(...text.split("\n").filter((line) => /[\p{L}\p{N}]/u.test(line)));
    length += text.length;
  }
  return lines;
}

function fromFacts(facts: ReadonlyMap<string, string>): Filing {
  const year = Number(facts.get("DocumentFiscalYearFocus"));
  const quarter = Number(/^Q([1-4])$/.exec(facts.get("DocumentFiscalPeriodFocus") ?? "")?.[1]) || undefined;
  const ticker = facts.get("TradingSymbol");
  return {
    form: facts
      .get("DocumentType")
      ?.toUpperCase()
      .replace(/^FORM /, "")
      .replace(/[‐-―]/g, "-"),
    filer: facts.get("EntityRegistrantName"),
    ticker: /^[A-Z][A-Z.-]{0,7}$/.test(ticker ?? "") ? ticker : undefined,
    periodEnd: daysIn(facts.get("DocumentPeriodEndDate") ?? "")[0],
    period: year > 1900 ? { year, quarter } : undefined,
  };
}

function fromCover(lines: readonly string[]): Filing {
  const text = lines.join(" ").replace(/[‐-―]/g, "-");
  const [, form, schedule] = FORM.exec(text) ?? [];
  const place = lines.findIndex((line) => REGISTRANT.test(line));
  const before = (lines[place] ?? "").split(REGISTRANT)[0] ?? "";
  // In plain text the name can share a paragraph with the file number and a rule.
  const name = (/\p{L}/u.test(before) ? before : (lines[place - 1] ?? "")).replace(
    /^.*file (number|no\.?):? ?[\d-]+/i,
    "",
  );
  const filer = name.replace(/[-_=*]{3,}/g, " ").trim();
  return {
    form:
      form?.toUpperCase().replaceAll(" ", "") ??
      (schedule && (schedule.toUpperCase() === "14A" ? "DEF 14A" : `SC ${schedule.toUpperCase()}`)),
    filer: filer && filer.length <= 120 ? filer : undefined,
    periodEnd: daysIn(PERIOD.exec(text)?.[1] ?? "")[0],
  };
}

/** The latest day under the first signature that has one, or else on a line of its own. Never one within the period. */
function signatureDay(blocks: readonly Block[], periodEnd = ""): string | undefined {
  const text = blocks.map(textOf).join("\n");
  const today = new Date().toJSON().slice(0, 10);
  const latestOf = (days: string[]): string | undefined =>
    days
      .filter((day) => day > periodEnd && day <= today)
      .sort()
      .at(-1);
  for (const { index } of text.matchAll(new RegExp(SIGNED, "gi"))) {
    const after = text.slice(index, index + SIGNATURE_LENGTH);
    // What follows the signatures, such as an exhibit, may name days that are still to come.
    const lastSigned = after.lastIndexOf("/s/");
    const day = latestOf(daysIn(after.slice(0, lastSigned < 0 ? 800 : lastSigned + 300).replace(/\n/g, " ")));
    if (day) return day;
  }
  return latestOf(
    [...text.matchAll(DATE_LINE)].flatMap(([, line, prospectus]) => daysIn(line ?? prospectus ?? "").slice(0, 1)),
  );
}
