// Which of the user's companies a document's filer is.

import { groupBy } from "../basics/lists.js";
import type { Filer } from "../documents/document.js";
import { keyOf, squash } from "./names.js";
import type { Company } from "./tagger.js";

/** By id, then by name, then by ticker, and only where exactly one company answers. */
export function filerFinder(companies: readonly Company[]): (filer: Filer) => string | undefined {
  const ids = new Set(companies.map(({ id }) => id));
  const names = companies.flatMap(({ id, name, aliases = [] }) =>
    [name ?? [], aliases].flat().map((name) => ({ id, name })),
  );
  const byWholeName = groupBy(names, ({ name }) => squash(name));
  const byName = groupBy(names, ({ name }) => keyOf(name));
  const byTicker = groupBy(companies, ({ ticker }) => ticker && squash(ticker));
  const only = (found: readonly { id: string }[] = []): string | undefined =>
    found.every(({ id }) => id === found[0]?.id) ? found[0]?.id : undefined;
  return ({ id, name, ticker }) => {
    if (id && ids.has(id.toUpperCase())) return id.toUpperCase();
    const named = name ? (only(byWholeName.get(squash(name))) ?? only(byName.get(keyOf(name)))) : undefined;
    return named ?? (ticker ? only(byTicker.get(squash(ticker))) : undefined);
  };
}
