// Where the user is. All of it lives in the URL, so that any view can be shared or reloaded.

import { type Child, h, request } from "../dom.js";
import type { Filter } from "../server/views.js";

export const FILTERS = ["company", "text", "words", "from", "to", "source", "sentiment", "label", "relevance"] as const;

export type Place = Partial<
  Record<keyof Filter | "screen" | "view" | "page" | "order" | "doc" | "cnum", string | undefined>
>;

export const here = (): Place => Object.fromEntries(new URLSearchParams(location.search));

const queryOf = (place: Place): string =>
  String(new URLSearchParams(Object.entries(place).filter(([, value]) => value) as string[][]));

/** The address after a change. A new selection starts at its first page. */
export function hrefTo(changes: Place, from = here()): string {
  const refilters = FILTERS.some((name) => name in changes) || "order" in changes;
  return `/?${queryOf({ ...from, doc: undefined, cnum: undefined, ...(refilters && { page: undefined }), ...changes })}`;
}

export function go(href: string): void {
  history.pushState(null, "", href);
  dispatchEvent(new PopStateEvent("popstate"));
}

export function link(href: string, label: Child, attributes = {}): HTMLAnchorElement {
  const onclick = (event: MouseEvent): void => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    go(href);
  };
  return h("a", { href, onclick, ...attributes }, label);
}

export const companyLink = (id: string, name: string): HTMLAnchorElement =>
  link(hrefTo({ view: "company", company: id }), name);

export function routeOf(part: string, { screen = "", view: _view, doc: _doc, cnum: _cnum, ...rest }: Place): string {
  return `/api/screens/${encodeURIComponent(screen)}/${part}?${queryOf(rest)}`;
}

export const load = async <T>(url: string): Promise<T> => (await request(url)).json();
