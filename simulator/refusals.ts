// The requests that are too large for the service, refused in the words of pydantic, its validator.
import type { SearchRequest } from "../lib/bigdata/requests.js";
import { contentFiltersOf } from "./content-filters.js";
import { documentFilterOf } from "./document-filter.js";
import type { Settings } from "./settings.js";

const MAX_SOURCES = 500;
/** Of a long input, pydantic repeats this much of each end. */
const ECHO_LENGTH = 25;

export class Refused extends Error {}

function invalid(field: string, reason: string, type: string, input: string): Refused {
  const isShort = input.length <= 2 * ECHO_LENGTH;
  const echo = isShort ? input : `${input.slice(0, ECHO_LENGTH)}...${input.slice(1 - ECHO_LENGTH)}`;
  const inputType = input.startsWith("[") ? "list" : "dict";
  const details = `[type=${type}, input_value=${echo}, input_type=${inputType}]`;
  return new Refused(`1 validation error for SearchRequest\n${field}\n  ${reason} ${details}`);
}

function checkLength(field: string, list: readonly string[], most: number): void {
  if (list.length <= most) return;
  const reason = `List should have at most ${most} items after validation, not ${list.length}`;
  throw invalid(`query.filters.${field}`, reason, "too_long", `['${list.join("', '")}']`);
}

export function checkSize({ query }: SearchRequest, settings: Settings): void {
  const { filters } = query;
  const { any_of, all_of, none_of } = filters.entity;
  if (any_of.length + all_of.length + none_of.length > settings.maxEntities) {
    const input = `{'text': '${query.text ?? ""}', 'auto_enrich_filters': False, 'max_chunks': ${query.max_chunks}}`;
    throw invalid("query", "Value error, Your query is too complex", "value_error", input);
  }
  checkLength("document.values", documentFilterOf(filters)?.values ?? [], settings.maxDocuments);
  checkLength("source.values", filters.source?.values ?? [], MAX_SOURCES);
  checkLength("reporting_entities", contentFiltersOf(filters).reporting_entities, settings.maxFilers);
}
