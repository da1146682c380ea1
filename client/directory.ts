import { z } from "zod";
import { InputError } from "../lib/basics/errors.js";
import { inGroupsOf } from "../lib/basics/lists.js";
import type { Shared } from "../lib/basics/shared.js";
import type { Request } from "../lib/bigdata/call.js";
import { callPatiently } from "../lib/bigdata/lookup.js";
import type { CompanyDirectory } from "../lib/input/companies/lookup.js";
import type { Lake } from "../lib/lake/lake.js";
import type { Caller } from "../lib/paying/caller.js";
import { ApiError } from "../lib/paying/errors.js";
import { MAX_ENTITIES, MAX_NAMES } from "../lib/planning/limits.js";

/** A company that was not found may have been added since. */
const MISS_LIFE_MS = 7 * 86_400_000;
/** Earlier readers took a wrapped company for a miss, so their misses are asked about again. */
const READER = 2;

const company = z.object({ id: z.string(), name: z.string().nullable() });
const answers = z.record(z.string(), z.object({ found: z.array(company), at: z.number(), reader: z.int().optional() }));

type Company = z.infer<typeof company>;
export type Answers = z.infer<typeof answers>;

export const answersIn = (lake: Lake): Shared<Answers> => lake.records.cache("state/api/identifiers.json", answers);

/** Looks companies up in the knowledge graph, each once. Nothing is opened until a row needs it. */
export function companyDirectory(
  caller: () => Promise<Caller>,
  openCache: () => Promise<Shared<Answers>>,
): CompanyDirectory {
  async function lookUp(
    kind: string,
    values: string[],
    size: number,
    send: (
      api: Parameters<Request<unknown>["send"]>[0],
      group: string[],
    ) => Promise<Record<string, (Company | null)[]>>,
  ): Promise<Map<string, Company[]>> {
    const cache = await openCache();
    const cached = await cache.read();
    const isKnown = (value: string): boolean => {
      const answer = cached[`${kind} ${value}`];
      if (!answer) return false;
      return answer.found.length > 0 || (answer.reader === READER && Date.now() - answer.at < MISS_LIFE_MS);
    };
    for (const group of inGroupsOf(
      [...new Set(values)].filter((value) => !isKnown(value)),
      size,
    )) {
      const request: Request<Record<string, (Company | null)[]>> = {
        endpoint: "companies",
        price: {},
        send: async (api) => ({ value: await send(api, group) }),
      };
      const found = await callPatiently(await caller(), request, 5).catch((error: unknown) => {
        if (!(error instanceof ApiError)) throw error;
        if (kind === "name" && !error.passing) return {} as Record<string, (Company | null)[]>;
        throw new InputError(
          `Some rows of the universe need a look-up, which failed. ${error.message}. Check BIGDATA_API_KEY, or give those rows an id.`,
        );
      });
      await cache.update((state) => {
        for (const value of group) {
          const companies = found[value]?.filter((one) => one !== null) ?? [];
          state[`${kind} ${value}`] = { found: companies, at: Date.now(), reader: READER };
        }
      });
    }
    const state = await cache.read();
    return new Map(values.map((value) => [value, state[`${kind} ${value}`]?.found ?? []]));
  }
  const asLists = ({ value }: { value: Record<string, Company | null> }) =>
    Object.fromEntries(Object.entries(value).map(([key, found]) => [key, [found]]));

  return {
    async resolve(kind, values) {
      const found = await lookUp(kind, values, MAX_ENTITIES, (api, group) =>
        api.companiesBy(kind, group).then(asLists),
      );
      return new Map(
        [...found].flatMap(([value, [hit]]) => (hit ? [[value, { id: hit.id, name: hit.name ?? undefined }]] : [])),
      );
    },
    async suggest(name) {
      const found = await lookUp("name", [name], 1, async (api) => ({
        [name]: (await api.companiesNamed(name)).value.slice(0, 5),
      }));
      return (found.get(name) ?? []).map((hit) => ({ id: hit.id, name: hit.name ?? "" }));
    },
    async known(ids) {
      const found = await lookUp("id", ids, MAX_NAMES, (api, group) => api.entities(group).then(asLists));
      return new Set(ids.filter((id) => found.get(id)?.length));
    },
  };
}
