// Invented business news. `@` stands for a company, and `#` for a number.

interface Theme {
  topic: string;
  /** A query that shares these words ranks the theme's chunks higher. */
  words: string;
  bad: [headline: string, ...sentences: string[]];
  good: [headline: string, ...sentences: string[]];
}

export const THEMES: Theme[] = [
  {
    topic: "supply-chain",
    words: "supply chain disruption shipping freight shortage port delay logistics",
    bad: [
      "@ warns of supply chain disruption",
      "@ said a shortage of parts had idled two plants, and that the supply chain disruption could last # weeks.",
      "Port congestion has pushed shipping costs up #% for @, which is rerouting freight at its own expense.",
      "@ cut its delivery targets after a supplier's outage left # days of stock in its warehouses.",
    ],
    good: [
      "@ says supply chain pressure is easing",
      "@ said lead times had fallen by # days as the disruption to its supply chain faded.",
      "Freight rates paid by @ dropped #% in the quarter, helped by new shipping contracts.",
    ],
  },
  {
    topic: "tariffs",
    words: "tariff tariffs trade import export duties customs china",
    bad: [
      "Tariffs weigh on the outlook at @",
      "@ expects new import tariffs to take #% off its operating profit this year.",
      "Exports by @ slowed sharply after customs duties on its main product rose to #%.",
    ],
    good: [
      "@ wins relief from tariffs",
      "@ secured an exemption from import tariffs that covers #% of its components.",
    ],
  },
  {
    topic: "earnings",
    words: "earnings revenue profit guidance quarter margin results sales",
    bad: [
      "@ misses estimates and trims guidance",
      "Quarterly revenue at @ fell #%, short of what analysts had expected, and margins narrowed.",
      "@ lowered its profit guidance, blaming weak sales in # of its markets.",
    ],
    good: [
      "@ beats forecasts on strong demand",
      "@ reported a #% rise in quarterly earnings and raised its guidance for the year.",
      "Revenue at @ reached a record, with orders up #% on the year before.",
    ],
  },
  {
    topic: "workforce",
    words: "layoffs jobs hiring strike workforce restructuring union wages",
    bad: [
      "@ to cut jobs in restructuring",
      "@ plans layoffs of about #% of its workforce as it closes a regional office.",
    ],
    good: ["@ steps up hiring", "@ reached a wage deal with its union and will add jobs at # sites."],
  },
  {
    topic: "technology",
    words: "ai artificial intelligence automation data software cyberattack chips",
    bad: [
      "Cyberattack slows operations at @",
      "A cyberattack took software at @ offline for # hours, delaying orders.",
    ],
    good: [
      "@ bets on artificial intelligence",
      "@ will spend #% more on AI and automation, which it says has cut errors.",
    ],
  },
];

export const ASIDES = [
  "@ is seen as exposed to the same trend.",
  "Analysts drew a comparison with @, which reports next month.",
  "A spokesperson for @, a long-standing partner, declined to comment.",
];

export const BACKGROUND = [
  "The shares have moved #% since the start of the year, against a flat market for the sector as a whole.",
  "Executives told investors on a call that they would give a fuller update with the next set of accounts.",
  "The company runs # sites and earns a little over half of its income outside its home market.",
  "Industry groups have been reporting similar conditions for several months, though the picture differs by region.",
  "Credit analysts left their ratings unchanged, and said the balance sheet leaves room for another # months of this.",
  "Customers interviewed this week said that they had not yet changed their own plans for the second half.",
  "The board is due to review its spending plans when it next meets, according to a filing published that morning.",
  "Trading in the stock was about #% above its daily average, and options prices pointed to further swings.",
];

export const SOURCES = [
  { id: "5A01C1", name: "Harbourline Wire", rank: "RANK_1", category: "news_premium", type: "news" },
  { id: "5A02C2", name: "The Ledgerfield Post", rank: "RANK_2", category: "news_public", type: "news" },
  { id: "5A03C3", name: "Tradewind Daily", rank: "RANK_3", category: "news_public", type: "news" },
  { id: "5A04C4", name: "Callsheet Transcripts", rank: "RANK_1", category: "transcripts", type: "transcript" },
  { id: "5A05C5", name: "Registry Filings", rank: "RANK_1", category: "filings", type: "filing" },
  {
    id: "5A06C6",
    name: "Northglass Research",
    rank: "RANK_2",
    category: "research_investment_research",
    type: "research",
  },
];
