import { z } from "zod";
import type { RequestFilters } from "../lib/bigdata/requests.js";
import { storyWithId } from "./render.js";
import type { Story, World } from "./world.js";

const documentFilter = z.object({ mode: z.enum(["INCLUDE", "EXCLUDE"]), values: z.array(z.string()) }).optional();

export const documentFilterOf = (filters: RequestFilters) => documentFilter.parse(filters.document);

/** Whether the request's `document` filter lets a story through. */
export function documentTest(world: World, filters: RequestFilters): (story: Story) => boolean {
  const filter = documentFilterOf(filters);
  if (!filter) return () => true;
  const listed = new Set(filter.values.map((id) => storyWithId(world, id)));
  return (story) => listed.has(story) === (filter.mode === "INCLUDE");
}
