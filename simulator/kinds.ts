// What kind of document a story is, who filed it and for which period. All of it follows from the story's number.
import { SOURCES } from "./prose.js";
import { choose, unit } from "./random.js";
import type { Story } from "./world.js";

const EVENTS = [
  ...["EARNINGS_CALL", "EARNINGS_RELEASE", "GUIDANCE_CALL", "SALES_REVENUE_CALL", "SALES_REVENUE_RELEASE"],
  ...["CONFERENCE_CALL", "ANALYST_INVESTOR_SHAREHOLDER_MEETING", "SHAREHOLDERS_MEETING", "GENERAL_PRESENTATION"],
  ...["SPECIAL_SITUATION_MA", "MANAGEMENT_PLAN_ANNOUNCEMENT", "INVESTOR_CONFERENCE_CALL"],
];

/** The service's types and their subtypes. The client has its own list, so that a slip in either one shows. */
export const SUBTYPES: Record<string, readonly string[]> = {
  NEWS: [],
  FILING: ["SEC_10_K", "SEC_10_Q", "SEC_8_K", "SEC_20_F", "SEC_S_1", "SEC_S_3", "SEC_6_K", "SEC_DEF_14A"],
  TRANSCRIPT: EVENTS,
  "TRANSCRIPT-PRESENTATION": EVENTS,
  "INVESTMENT-RESEARCH": [
    ...["COMPANY_REPORT", "COVERAGE_ANALYSIS", "ECONOMIC_REPORT", "FIXED_INCOME_REPORT", "FUND_REPORT"],
    ...["FX_AND_DERIVATIVES_REPORT", "GENERIC_REPORT", "INDEX_REPORT", "INDUSTRY_REPORT", "MARKET_UPDATE"],
    ...["PORTFOLIO_STRATEGY", "PORTFOLIO_SUMMARY", "RATING_REPORT", "RESEARCH_NOTE", "THEMATIC_ANALYSIS"],
  ],
};

export interface Kind {
  type: string;
  subtype?: string;
}

const kinds = (type: string, ...subtypes: string[]): Kind[] => subtypes.map((subtype) => ({ type, subtype }));

/** What each sort of source publishes. A kind that is listed twice is twice as common. */
const PUBLISHED: Record<string, Kind[]> = {
  filing: kinds("FILING", "SEC_10_K", "SEC_10_Q", "SEC_8_K"),
  transcript: [
    ...kinds("TRANSCRIPT", "EARNINGS_CALL", "EARNINGS_CALL", "EARNINGS_CALL", "CONFERENCE_CALL"),
    ...kinds("TRANSCRIPT-PRESENTATION", "GENERAL_PRESENTATION"),
  ],
  research: kinds("INVESTMENT-RESEARCH", "COMPANY_REPORT", "RESEARCH_NOTE", "INDUSTRY_REPORT"),
};

const SHIFTED_YEAR_SHARE = 0.3;

export const sourceOf = (story: Story) => choose(SOURCES, story.n, 1);

export function kindOf(story: Story): Kind {
  const published = PUBLISHED[sourceOf(story).type];
  return published ? choose(published, story.n, 13) : { type: "NEWS" };
}

/** The company that filed it. Only filings and transcripts have one. */
export function filerOf(story: Story): number | undefined {
  const { type } = sourceOf(story);
  return type === "filing" || type === "transcript" ? story.lead : undefined;
}

/** A filer reports on the quarter that has just ended. Some companies' fiscal years run a quarter ahead. */
export function periodOf(story: Story): { year: number; quarter: number } | undefined {
  const filer = filerOf(story);
  if (filer === undefined) return undefined;
  const date = new Date(story.time);
  const current = 4 * date.getUTCFullYear() + Math.floor(date.getUTCMonth() / 3);
  const reported = unit(filer, 14) < SHIFTED_YEAR_SHARE ? current : current - 1;
  return { year: Math.floor(reported / 4), quarter: (reported % 4) + 1 };
}
