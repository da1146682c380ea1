// The routes under /api/screens/NAME.
import type { Lake } from "../../lib/lake/lake.js";
import { ScreenFolder } from "../../lib/lake/screens.js";
import { baskets, choices, chunkPage, filterSchema, overview, pagingSchema, writeSelection } from "./explorer.js";
import { heatMap } from "./heat-map.js";
import { type Exchange, HttpError, sendFile, sendJson } from "./http.js";

export async function answerView(lake: Lake, { response, url }: Exchange): Promise<void> {
  const [, name, view] = /^\/api\/screens\/([^/]+)\/([^/]+)$/.exec(url.pathname) ?? [];
  if (name === undefined) throw new HttpError(404, "No such route.");
  const screen = new ScreenFolder(lake, decodeURIComponent(name));
  if (!(await screen.read())) throw new HttpError(404, `There is no screen named "${screen.name}".`);
  const given = Object.fromEntries([...url.searchParams].filter(([, value]) => value));
  const filter = filterSchema.parse(given);
  switch (view) {
    case "overview":
      return sendJson(response, await overview(screen, filter));
    case "choices":
      return sendJson(response, await choices(screen));
    case "heat":
      return sendJson(response, await heatMap(screen, filter));
    case "baskets":
      return sendJson(response, await baskets(screen, filter));
    case "chunks":
      return sendJson(response, await chunkPage(screen, filter, pagingSchema.parse(given)));
    case "chunks.csv": {
      const path = lake.scratch.path();
      const headers = {
        "content-type": "text/csv; charset=utf-8",
        "content-disposition": `attachment; filename="${screen.name}.csv"`,
      };
      return writeSelection(screen, filter, path)
        .then(() => sendFile(response, path, headers))
        .finally(() => lake.scratch.remove(path));
    }
    default:
      throw new HttpError(404, "No such route.");
  }
}
