// The companies of the user's own documents: reading a list of them, and saying which will not be found.
import { type CompanyList, readCompanyList } from "../../lib/corpus/company-list.js";
import { labelOf, namesOf, Register } from "../../lib/corpus/register.js";
import { readManifest } from "../../lib/corpus/store.js";
import type { Company } from "../../lib/corpus/tagger.js";
import type { UniverseOptions } from "../../lib/input/companies/universe.js";
import { codesIn } from "../../lib/lake/names.js";
import type { Context } from "../context.js";
import { plural } from "../format.js";

export interface OwnUniverse extends CompanyList {
  /** The corpus's companies, as they will be once the list is ingested. */
  register: Register;
}

export async function registerOf(context: Context): Promise<Register> {
  const lake = await context.findLake();
  return lake ? new Register((await readManifest(lake)).companies, await codesIn(lake).read()) : new Register([]);
}

export async function readOwnUniverse(
  context: Context,
  source: string | string[],
  options: UniverseOptions,
): Promise<OwnUniverse> {
  const register = await registerOf(context);
  return { ...(await readCompanyList(source, options, register)), register };
}

export async function saveCodes(context: Context, { codes }: Register): Promise<void> {
  if (Object.keys(codes).length === 0) return;
  await codesIn(await context.createLake()).update((known) => void Object.assign(known, codes));
}

export const canBeFound = (company: Company): boolean => namesOf(company).length > 0 || Boolean(company.ticker);

/** Why some of the list's companies will have fewer mentions than the documents hold. */
export function doubtsAbout({ ids, register }: OwnUniverse): string[] {
  const companies = ids.flatMap((id) => register.get(id) ?? []);
  const doubts: string[] = [];
  const doubt = (some: Company[], say: (first: Company) => string): void => {
    if (some[0]) doubts.push(`${plural(some.length, "company has", "companies have")} ${say(some[0])}`);
  };
  const rivalOf = ({ id, name, ticker }: Company): Company | undefined =>
    [...(name ? register.withName(name) : []), ...(ticker ? register.withTicker(ticker) : [])].find(
      (other) => other.id !== id,
    );
  doubt(
    companies.filter((company) => !canBeFound(company)),
    ({ id }) => `no name and will not be found, such as ${id}.`,
  );
  doubt(
    companies.filter((company) => company.ticker && namesOf(company).length === 0),
    ({ ticker }) =>
      `only a ticker, such as ${ticker}, so a text that gives just the name is missed. To find those too, list each name beside its ticker.`,
  );
  doubt(
    companies.filter(rivalOf),
    (first) =>
      `the name or ticker of another, such as ${labelOf(first)} and ${labelOf(rivalOf(first) ?? first)}. Such a mention counts for only one of them.`,
  );
  return doubts;
}
