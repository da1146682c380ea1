// Stock exchanges, by the names and codes that people have for them.

type Entry = [mic: string, country: string, bloomberg: string, suffixes: string, names: RegExp];

/**
 * Suffixes are Reuters' and Yahoo's. Names are tried in order, so Nasdaq Stockholm comes before Nasdaq. Single letters
 * are those of the American tape.
 */
const EXCHANGES: Entry[] = [
  ["XSTO", "SE", "SS", "ST", /stockholm|omx nordic$|^(sto|omxsto)$/],
  ["XHEL", "FI", "FH", "HE", /helsinki|^(hel|omxhex)$/],
  ["XCSE", "DK", "DC", "CO", /copenhagen|^(cph|omxcop)$/],
  ["XOSL", "NO", "NO", "OL", /oslo|^osl$/],
  ["XPAR", "FR", "FP", "PA", /paris|^(epa|par)$/],
  ["XAMS", "NL", "NA", "AS", /amsterdam|^ams$/],
  ["XBRU", "BE", "BB", "BR", /brussels|^(ebr|bru)$/],
  ["XLIS", "PT", "PL", "LS", /lisbon|^(eli|lis)$/],
  ["XDUB", "IE", "ID", "I IR", /dublin|irish/],
  ["XMIL", "IT", "IM", "MI", /italiana|milan|^(bit|mil|mtaa)$/],
  ["XMAD", "ES", "SM SQ", "MC", /madrid|^(bme|mce)$/],
  ["XETR", "DE", "GY GR", "DE", /xetra|deutsche b|^(etr|ger)$/],
  ["XFRA", "DE", "GF GR", "F", /frankfurt|^(fra|fwb)$/],
  ["XSWX", "CH", "SW SE VX", "S SW VX", /swiss|zurich|^(six|swx|ebs|xvtx)$/],
  ["XWBO", "AT", "AV", "VI", /wiener|vienna|^vie$/],
  ["XWAR", "PL", "PW", "WA", /warsaw|^(gpw|wse)$/],
  ["XATH", "GR", "GA", "AT", /athens/],
  ["XIST", "TR", "TI", "IS", /istanbul|^bist$/],
  ["XLON", "GB", "LN", "L", /london|^(lse|lon)$/],
  ["XTAE", "IL", "IT", "TA", /tel aviv|^(tase|tlv)$/],
  ["XSAU", "SA", "AB", "SE SR", /saudi|tadawul/],
  ["XJSE", "ZA", "SJ", "J JO", /johannesburg|^jse$/],
  ["XTKS", "JP", "JT JP", "T", /tokyo|^(tyo|jpx|xjpx)$/],
  ["XHKG", "HK", "HK", "HK", /hong kong|^(hkex|hkg|sehk)$/],
  ["XSHG", "CN", "CG CH C1", "SS", /shanghai|^(sha|sse|shh)$/],
  ["XSHE", "CN", "CS CH C2", "SZ", /shenzhen|^(she|szse|shz)$/],
  ["XKOS", "KR", "KQ KS", "KQ", /kosdaq/],
  ["XKRX", "KR", "KP KS", "KS", /korea|^(krx|kospi|ksc)$/],
  ["ROCO", "TW", "TT", "TWO", /gretai|taipei|^tpex$/],
  ["XTAI", "TW", "TT", "TW", /taiwan|^(twse|tpe|tai)$/],
  ["XNSE", "IN", "IS IN", "NS", /national stock exchange of india|^(nse|nsi)$/],
  ["XBOM", "IN", "IB IN", "BO", /bombay|^(bse( ltd)?|bom)$/],
  ["XSES", "SG", "SP", "SI", /singapore|^(sgx|ses)$/],
  ["XKLS", "MY", "MK", "KL", /malaysia|^klse$/],
  ["XBKK", "TH", "TB", "BK", /thailand|^set$/],
  ["XIDX", "ID", "IJ", "JK", /indonesia|^idx$/],
  ["XASX", "AU", "AT AU", "AX", /australian|^asx\b/],
  ["XNZE", "NZ", "NZ", "NZ", /new zealand|^nzx$/],
  ["BVMF", "BR", "BZ BS", "SA", /bovespa|^(b3|xbsp|sao)$/],
  ["XMEX", "MX", "MM MF", "MX", /mexicana|^bmv$/],
  ["XTSX", "CA", "CV CN", "V", /tsx venture|^(tsxv|cve)$/],
  ["XTSE", "CA", "CT CN", "TO", /toronto|^(tsx|tor)$/],
  ["XASE", "US", "UA US", "K", /nyse ?(american|mkt|amex)|american stock|^(amex|ase|a)$/],
  ["ARCX", "US", "UP US", "P K", /\b(nyse)?arca\b|^(pcx|p)$/],
  ["BATS", "US", "UF US", "Z K", /\b(bats|bzx)\b|^(cboe|bts|z)$/],
  ["XNYS", "US", "UN US", "N K", /new york|^nyse(?!.*euronext)|^(nyq|n)$/],
  [
    "XNAS",
    "US",
    "UW UQ UR US",
    "O OQ",
    /^nasdaq(?!.*(omx|nordic|dubai|baltic|iceland))|^(q|nms|ngm|ncm|xngs|xnms|xncm)$/,
  ],
];

const COUNTRY_NAMES = new Intl.DisplayNames("en", { type: "region" });
const OTHER_COUNTRY_NAMES: Record<string, string> = { UK: "GB", USA: "US", "HONG KONG": "HK", TURKEY: "TR" };

const micsWhere = (test: (entry: Entry) => boolean): string[] => EXCHANGES.filter(test).map(([mic]) => mic);

/** By its two letters, or its English name. */
export function micsOfCountry(text: string): string[] {
  const wanted = OTHER_COUNTRY_NAMES[text.toUpperCase()] ?? text.toUpperCase();
  return micsWhere(
    ([, code]) => code === wanted || (wanted.length > 2 && COUNTRY_NAMES.of(code)?.toUpperCase() === wanted),
  );
}

export const micsOfBloomberg = (code: string): string[] => micsWhere(([, , codes]) => codes.split(" ").includes(code));

/** Stooq and others end a ticker with its country. */
export function micsOfSuffix(suffix: string): string[] {
  const mics = micsWhere(([, , , suffixes]) => suffixes.split(" ").includes(suffix));
  return mics.length > 0 || !["US", "UK", "JP"].includes(suffix) ? mics : micsOfCountry(suffix);
}

export const countryOf = (mic: string): string => EXCHANGES.find(([own]) => own === mic)?.[1] ?? mic;

/** The exchanges that a MIC, a name, a code or a country may mean. None if it is not known. */
export function micsOf(text: string): string[] {
  const name = text
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]+/gu, " ")
    .trim();
  const code = name.toUpperCase();
  const named = EXCHANGES.find(([mic, , , , names]) => mic === code || names.test(name));
  // The service may know a segment, such as XNGS, by its own MIC or by its exchange's.
  const isMic = /^(X[A-Z0-9]{3}|MTAA)$/.test(code);
  if (named) return [...new Set([named[0], ...(isMic ? [code] : [])])];
  const byCountry = [...new Set([...micsOfCountry(code), ...micsOfBloomberg(code)])];
  return byCountry.length === 0 && /^[A-Z][A-Z0-9]{3}$/.test(code) ? [code] : byCountry;
}
