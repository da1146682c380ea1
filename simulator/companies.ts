import { choose, mix, mixText } from "./random.js";

export interface InventedCompany {
  id: string;
  name: string;
  ticker: string;
  isin: string;
  cusip: string;
  sedol: string;
  listing: string;
}

const STARTS =
  "Al Bren Cal Dor El Fen Gal Har Is Jun Kel Lor Mar Nor Ost Pel Quin Ros Sel Tor Ul Ver Wyn Yar Zel".split(" ");
const ENDS = "vex dara mont ivia tron bury gate wick lund avo essa holt ion ridge mere stad ula croft ara field".split(
  " ",
);
const TRADES = (
  "Motors,Foods,Energy,Logistics,Pharma,Steel,Retail,Semiconductor,Marine,Chemicals,Airways,Textiles,Mining,Software," +
  "Robotics,Paper,Telecom,Brewing,Medical,Freight,Optics,Cement,Insurance,Packaging"
).split(",");
const FORMS = ["Inc.", "Corp.", "PLC", "AG", "Group", "Ltd."];
/** Ids that a careless parser takes for numbers. */
const AWKWARD_IDS = ["007411", "812E45", "31E207"];

export function inventCompanies(count: number, seed: number): InventedCompany[] {
  const ids = new Set(AWKWARD_IDS);
  for (let n = 0; ids.size < count; n++) ids.add((mix(n, seed) >>> 8).toString(16).toUpperCase().padStart(6, "0"));
  const combinations = STARTS.length * ENDS.length * TRADES.length;
  return [...ids].slice(0, count).map((id, index) => {
    // A stride without a common factor visits every name once.
    const n = (index * 7919 + mix(seed)) % combinations;
    const stem = `${STARTS[n % STARTS.length]}${ENDS[Math.floor(n / STARTS.length) % ENDS.length]}`;
    const series = index < combinations ? "" : ` ${Math.floor(index / combinations) + 1}`;
    const name = `${stem} ${TRADES[Math.floor(n / STARTS.length / ENDS.length)]}${series} ${choose(FORMS, index, seed)}`;
    const ticker = [0, 1, 2, 3]
      .map((place) => String.fromCharCode(65 + (Math.floor((index * 9973) / 26 ** place) % 26)))
      .join("");
    const cusip = withLuhn(`99${String(index).padStart(6, "0")}`);
    const sedol = withSedolCheck(String(900_000 + index).slice(-6));
    return { id, name, ticker, cusip, sedol, isin: withLuhn(`US${cusip}`), listing: `XNAS:${ticker}` };
  });
}

function withLuhn(body: string): string {
  const digits = [...[...body].map((letter) => Number.parseInt(letter, 36)).join("")].reverse().map(Number);
  const total = digits.reduce(
    (sum, digit, index) => sum + (index % 2 ? digit : ((digit * 2) % 10) + Number(digit > 4)),
    0,
  );
  return body + ((10 - (total % 10)) % 10);
}

function withSedolCheck(body: string): string {
  const total = [1, 3, 1, 7, 3, 9].reduce((sum, weight, index) => sum + weight * Number(body[index]), 0);
  return body + ((10 - (total % 10)) % 10);
}

const SECTORS: Record<string, string> = {
  "Consumer Goods": "Motors Foods Retail Textiles Brewing",
  Energy: "Energy",
  Financials: "Insurance",
  "Health Care": "Pharma Medical",
  Industrials: "Logistics Marine Airways Robotics Freight",
  Materials: "Steel Chemicals Mining Paper Cement Packaging",
  Technology: "Semiconductor Software Telecom Optics",
};
const COUNTRIES = ["US", "US", "US", "GB", "DE", "FR", "JP", "CA"];

/** As the knowledge graph describes a company. */
export function profileOf({ id, name }: InventedCompany): object {
  const industry = name.split(" ")[1] ?? "";
  const sector = Object.keys(SECTORS).find((sector) => SECTORS[sector]?.split(" ").includes(industry));
  return { id, name, category: "companies", sector, industry, country: choose(COUNTRIES, mixText(id), 1) };
}
