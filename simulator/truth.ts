// What a complete search of an honest service must return.
import { requestFilters } from "../lib/bigdata/requests.js";
import type { Lateness } from "./late.js";
import { matching, namedIn } from "./queries.js";
import { documentIdOf, rankerFor } from "./render.js";
import type { TrueChunk } from "./score.js";
import type { World } from "./world.js";

const SEARCH_IN = { body: "BODY", headline: "HEADLINE", all: "ALL", filer: "BODY" } as const;

/** Other keys are filters, as the API spells them. Of `entity`, only `all_of` and `none_of` count. */
export interface Question extends Record<string, unknown> {
  /** All of the world's, unless given. An empty list asks for no company in particular. */
  companies?: string[];
  startDate?: string;
  endDate?: string;
  /** What ties a chunk to a company. */
  match?: keyof typeof SEARCH_IN;
  /** Leaves out the chunks that rank below this for `text`. */
  minRelevance?: number;
  text?: string;
  entity?: { all_of?: string[]; none_of?: string[] };
}

export function truthOf(world: World, lateness: Lateness, question: Question): TrueChunk[] {
  const {
    companies = world.companies.map(({ id }) => id),
    startDate = world.shape.startDate,
    endDate = world.shape.endDate,
    match = "body",
    minRelevance = 0,
    text = "",
    entity,
    ...others
  } = question;
  const byFiler = match === "filer";
  const filters = requestFilters.parse({
    ...others,
    timestamp: { start: `${startDate}T00:00:00Z`, end: `${endDate}T23:59:59.999Z` },
    entity: { ...entity, any_of: byFiler ? [] : companies, search_in: SEARCH_IN[match] },
    ...(byFiler && { reporting_entities: companies }),
  });
  const asked = new Set(companies);
  const rank = rankerFor(text);
  return matching(world, lateness, filters)
    .filter((passage) => !passage.copy && rank(passage) >= minRelevance)
    .map((passage) => {
      const { story, cnum } = passage;
      const matched = byFiler ? [story.lead] : namedIn(passage, SEARCH_IN[match]);
      const ids = matched.map((index) => world.companies[index]?.id ?? "");
      return {
        docId: documentIdOf(world, story),
        chunkIndex: cnum,
        timestamp: story.time,
        companies: ids.filter((id) => asked.has(id)).sort(),
      };
    });
}
