// The check of the time filter's ends. It searches, since counts inside a day have a check of their own.

import type { Document } from "../../lib/bigdata/schemas.js";
import { ApiError } from "../../lib/paying/errors.js";
import { isoOf, type Window } from "../../lib/planning/windows.js";
import { plural } from "../format.js";
import { type Check, differs, holds, orRefusal, sentence } from "./check.js";
import { type Evidence, roomFor, timeOf, withOwnSecond } from "./evidence.js";

const NEIGHBOUR_SECONDS = 5;
const NEIGHBOUR_CHUNKS = 3;

export const outside = ({ start, end }: Window, documents: readonly Document[]): Document[] =>
  documents.filter((document) => timeOf(document) < start || timeOf(document) > end);

export const timeFilter: Check<Evidence> = {
  name: "time_filter",
  ifNot:
    "Chunks outside a basket's days are dropped, and doubles are merged. An end that is left out, or another time zone, can lose or misdate chunks at a window's edge: report that before you run.",
  async run({ probe, sample, documents }) {
    const first = await sample();
    const { scope } = first;
    const all = await documents();
    const strays = outside(scope.window, all);
    if (strays.length > 0) return differs(`A search returned ${plural(strays.length, "document")} outside its window.`);

    const witness = withOwnSecond(all) ?? all[0];
    const time = timeOf(witness);
    const dated = `A document dated ${isoOf(time)}`;
    const second = { start: time, end: time };
    const room = roomFor(
      all.filter((document) => timeOf(document) === time),
      first,
    );
    const own = await orRefusal(probe.search({ ...scope, window: second }, room));
    if (own instanceof ApiError) return differs(`A window of one second was refused. ${sentence(own.message)}`);
    // A reply with flaws may hold the document without its id or its time.
    const isThere = own.documents.some(({ id }) => id === witness.id) || own.flaws.length > 0;
    if (!isThere) return differs(`${dated} is missing from the window of that second.`);

    const neighbours = {
      "ends just before": { start: time - NEIGHBOUR_SECONDS, end: time - 1 },
      "starts just after": { start: time + 1, end: time + NEIGHBOUR_SECONDS },
    };
    for (const [where, window] of Object.entries(neighbours)) {
      const reply = await probe.search({ ...scope, window }, NEIGHBOUR_CHUNKS);
      if (outside(window, reply.documents).length > 0)
        return differs(`A window that ${where} ${isoOf(time)} returned a document from outside it.`);
    }
    return holds(`${dated} is in the window of that second, and not in the windows on either side.`);
  },
};
