// What the service charges. The prices are the vendor's list prices; how many tokens a call uses is invented.
import { kindOf, sourceOf } from "./kinds.js";
import type { Settings } from "./settings.js";
import type { Story } from "./world.js";

export const USD_PER_UNIT = 0.015;
const CHARACTERS_PER_TOKEN = 4;
const TOKENS_PER_CALL = 40;
const TOKENS_PER_ENTRY = 6;
/** The other search mode, which a client must not take for its own. */
const SMART_MODE_FACTOR = 2.5;

/** Dollars a million tokens, by counter. `knowledge_graph_tokens` has no price. */
const CONTENT_PRICES: Record<string, number> = {
  expert_interviews_tokens: 98,
  premium_news_tokens: 96,
  podcasts_tokens: 74,
  earnings_transcripts_tokens: 66,
  corporate_communications_tokens: 36,
  regulatory_filings_tokens: 10,
  web_tokens: 8,
  private_data_tokens: 8,
};
const COUNT_PRICES: Record<string, number> = { volume_tokens: 22, comentions_tokens: 22 };

/** Tokens by counter. */
export type Tokens = Record<string, number>;

function counterOf(story: Story): string {
  const { category } = sourceOf(story);
  if (category === "news_premium") return "premium_news_tokens";
  if (category === "news_public") return "web_tokens";
  if (category === "filings") return "regulatory_filings_tokens";
  // The counter for research is not known, so it shares one with the other company events.
  return kindOf(story).subtype === "EARNINGS_CALL" ? "earnings_transcripts_tokens" : "corporate_communications_tokens";
}

export function addChunk(tokens: Tokens, story: Story, text: string, { tokenScale }: Settings): void {
  const counter = counterOf(story);
  tokens[counter] = (tokens[counter] ?? 0) + Math.ceil((tokenScale * text.length) / CHARACTERS_PER_TOKEN);
}

/** For a count or a look-up, whose reply lists this many days or entities. */
export const tokensForEntries = (entries: number): number => TOKENS_PER_CALL + TOKENS_PER_ENTRY * entries;

export function usdFor(tokens: Tokens, { priceScale }: Settings): number {
  let usd = 0;
  for (const [counter, count] of Object.entries(tokens)) {
    const perMillion = CONTENT_PRICES[counter] ?? COUNT_PRICES[counter] ?? 0;
    usd += (count * perMillion * priceScale) / 1e6;
  }
  return usd;
}

/** The subscription's price list, in cents a unit. Its ids are not the counters' names. */
export function quotas({ billing, priceScale, unpriced }: Settings) {
  const units = [{ id: "private_content:pdf_pages", units_price: 0.5 }];
  const list = (counter: string, id: string, perMillion: number): void => {
    if (billing !== "tokens" || unpriced.includes(counter)) return;
    units.push({ id, units_price: (perMillion * priceScale) / 1e4 });
  };
  const nameOf = (counter: string): string => counter.replace(/_tokens$/, "").replaceAll("_", "-");
  for (const [counter, price] of Object.entries(CONTENT_PRICES)) {
    list(counter, `search:smart:content-${nameOf(counter)}:tokens`, price * SMART_MODE_FACTOR);
    list(counter, `search:fast:content-${nameOf(counter)}:tokens`, price);
  }
  for (const [counter, price] of Object.entries(COUNT_PRICES))
    list(counter, `search:${nameOf(counter)}::tokens`, price);
  return { billing: [{ units }] };
}
