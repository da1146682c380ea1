// A screen small enough to count by eye: four companies, and a week in which only planted passages appear.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { createClient } from "../../client/library/client.js";
import { readWorkbook } from "../../lib/input/xlsx.js";
import { modelScene } from "./labelled.js";
import { MARKUP } from "./served.js";

export const SHORTAGE =
  "@ said a shortage of parts had idled 2 plants in the north, and that it is looking for another supplier.";
export const HEADLINE = `=1+1 _x0041_ \u0007${MARKUP}`;
export const WEEK = { startDate: "2024-03-04", endDate: "2024-03-08" };

/** The first company has two stories of shortages, one of them with two copies, and one of tariffs. The last has no chunk. */
export async function plantedScene(options = {}) {
  const given = await modelScene({ chunks: 0, companies: 4, fetch: false, ...options });
  const [first, second, third] = given.ids;
  const plant = (day, company, text, headline = "News") =>
    given.simulator.add([{ timestamp: `2024-03-${day}T12:00:00Z`, companies: [company], text, headline }]);
  plant("05", first, SHORTAGE, HEADLINE);
  plant("06", first, `LONDON (Wire) - ${SHORTAGE}`);
  plant("07", first, SHORTAGE.replace("looking", "searching"));
  plant("07", first, SHORTAGE.replace("2", "3"));
  plant("06", first, `@ expects import tariffs to hurt ${MARKUP}`);
  plant("06", second, SHORTAGE);
  plant("08", third, "@ has a new logo.");
  await given.run(WEEK);

  const client = createClient({ data: given.data, env: given.env });
  onTestFinished(() => client.close());
  const path = (name) => join(given.cwd, name);
  return {
    ...given,
    client,
    plant,
    path,
    /** Each sheet's rows, by its name. */
    sheets: (name) =>
      Object.fromEntries(
        readWorkbook(readFileSync(path(name)), name).map(({ name, rows }) => [name, rows.map(({ cells }) => cells)]),
      ),
  };
}
