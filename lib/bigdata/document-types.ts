// The kinds of document and the fiscal periods that the API filters by, as people write them.
import { InputError } from "../basics/errors.js";

const CALLS = [
  ...["EARNINGS_CALL", "EARNINGS_RELEASE", "GUIDANCE_CALL", "SALES_REVENUE_CALL", "SALES_REVENUE_RELEASE"],
  ...["CONFERENCE_CALL", "ANALYST_INVESTOR_SHAREHOLDER_MEETING", "SHAREHOLDERS_MEETING", "GENERAL_PRESENTATION"],
  ...["SPECIAL_SITUATION_MA", "MANAGEMENT_PLAN_ANNOUNCEMENT", "INVESTOR_CONFERENCE_CALL"],
];

const SUBTYPES: Record<string, string[]> = {
  NEWS: [],
  FILING: ["SEC_10_K", "SEC_10_Q", "SEC_8_K", "SEC_20_F", "SEC_S_1", "SEC_S_3", "SEC_6_K", "SEC_DEF_14A"],
  TRANSCRIPT: CALLS,
  "TRANSCRIPT-PRESENTATION": CALLS,
  "INVESTMENT-RESEARCH": [
    ...["COMPANY_REPORT", "COVERAGE_ANALYSIS", "ECONOMIC_REPORT", "FIXED_INCOME_REPORT", "FUND_REPORT"],
    ...["FX_AND_DERIVATIVES_REPORT", "GENERIC_REPORT", "INDEX_REPORT", "INDUSTRY_REPORT", "MARKET_UPDATE"],
    ...["PORTFOLIO_STRATEGY", "PORTFOLIO_SUMMARY", "RATING_REPORT", "RESEARCH_NOTE", "THEMATIC_ANALYSIS"],
  ],
};

export interface DocumentType {
  type: string;
  /** Absent for all of them. */
  subtypes?: string[] | undefined;
}

export interface FiscalPeriod {
  fiscal_year: number;
  fiscal_quarter?: number | undefined;
}

/** `10-K`, `sec_10_k` and `SEC 10-K` are the same. */
const squash = (name: string): string =>
  name
    .toUpperCase()
    .replace(/[\s_-]/g, "")
    .replace(/^SEC/, "");
const find = (names: readonly string[], word: string): string | undefined =>
  names.find((name) => squash(name) === squash(word));

/** Where a document's own word for its kind, such as `10-K/A` or `Earnings Call`, belongs. Nothing for `pdf`. */
export function classify(kind: string): { type: string; subtype?: string | undefined } | undefined {
  const [first = "", second = first] = kind.replace(/\/A$/i, "").split(":");
  const named = find(Object.keys(SUBTYPES), first);
  for (const type of named ? [named] : Object.keys(SUBTYPES)) {
    const subtype = find(SUBTYPES[type] ?? [], second.replace(/(?<=^10-[KQ])(405|SB|T)$/, ""));
    if (subtype || named) return { type, subtype };
  }
  return /^(\d|[A-Z]{1,2}-\d|SC |DEF|PRE|ABS-|N-|D$|D\/)/.test(kind) ? { type: "FILING" } : undefined;
}

/** Reads words such as `NEWS` and `FILING:SEC_10_K`. A subtype alone belongs to the type before it. */
export function readDocumentTypes(words: readonly string[]): DocumentType[] {
  const chosen = new Map<string, Set<string | undefined>>();
  let previous = "";
  for (const word of words) {
    const isSubtypeAlone = find(SUBTYPES[previous] ?? [], word) !== undefined;
    const [typeWord = "", subtypeWord] = isSubtypeAlone ? [previous, word] : word.split(/:(.*)/);
    const type = find(Object.keys(SUBTYPES), typeWord);
    if (!type) {
      throw new InputError(
        `"${typeWord}" is not a document type. Choose from ${Object.keys(SUBTYPES).join(", ")}, with a subtype as in FILING:SEC_10_K.`,
      );
    }
    const subtype = subtypeWord === undefined ? undefined : subtypeOf(type, subtypeWord);
    chosen.set(type, (chosen.get(type) ?? new Set()).add(subtype));
    previous = subtype ? type : "";
  }
  return [...chosen].map(([type, subtypes]) =>
    subtypes.has(undefined) ? { type } : { type, subtypes: [...subtypes].filter((one) => one !== undefined) },
  );
}

function subtypeOf(type: string, word: string): string {
  const choices = SUBTYPES[type] ?? [];
  const subtype = find(choices, word);
  if (subtype) return subtype;
  const next = choices.length > 0 ? `Choose from ${choices.join(", ")}.` : `It has none: write ${type} alone.`;
  throw new InputError(`"${word}" is not a subtype of ${type}. ${next}`);
}

export function spellDocumentTypes(types: readonly DocumentType[]): string[] {
  return types.flatMap(({ type, subtypes }) =>
    subtypes?.length ? subtypes.map((subtype) => `${type}:${subtype}`) : type,
  );
}

/** Reads `2024`, `FY2024`, `2023Q4`, `2023-Q4` or `Q4 2023`. */
export function readFiscalPeriod(word: string): FiscalPeriod {
  const compact = word.toUpperCase().replace(/[\s/_-]|FY/g, "");
  const yearFirst = compact.replace(/^(Q\d)(\d{4})$/, "$2$1");
  const [, year, quarter] = /^((?:19|20)\d\d)(?:Q([1-4]))?$/.exec(yearFirst) ?? [];
  if (!year)
    throw new InputError(
      `"${word}" is not a fiscal period. Write a year, such as 2024, or a year with Q1, Q2, Q3 or Q4, such as 2023Q4.`,
    );
  return { fiscal_year: Number(year), ...(quarter && { fiscal_quarter: Number(quarter) }) };
}

export function spellFiscalPeriod({ fiscal_year: year, fiscal_quarter: quarter }: FiscalPeriod): string {
  return quarter === undefined ? String(year) : `${year}Q${quarter}`;
}
