// Checks of the volume endpoint, by whose counts every basket is planned.

import { sum } from "../../lib/basics/lists.js";
import { namesNoneOf } from "../../lib/bigdata/strays.js";
import { ApiError } from "../../lib/paying/errors.js";
import { countIn, dateOf, daysOf, divide } from "../../lib/planning/windows.js";
import { count, plural } from "../format.js";
import { type Check, differs, holds, orRefusal, sentence, slackOf, unknown } from "./check.js";
import type { Evidence, Sample } from "./evidence.js";
import { OTHER_SUBJECT } from "./subject.js";
import { outside } from "./times.js";

/** Near-duplicates are about 2% of all chunks, but a widely copied story has far more. */
const MOST_COPIES = 1 / 3;
const NOT_BY_CHANCE = 0.0005;

export const volumeWithinDay: Check<Evidence> = {
  name: "volume_within_day",
  ifNot: "A run notices, and splits a busy day by the size of its replies, at a higher cost.",
  async run({ probe, subject }) {
    const { scope, series } = await subject();
    const day = daysOf(scope.window).reduce((a, b) => (countIn(series, b) > countIn(series, a) ? b : a));
    const whole = countIn(series, day);
    const halves: number[] = [];
    for (const window of divide(day, 2)) {
      const counted = await orRefusal(probe.count({ ...scope, window }));
      if (counted instanceof ApiError)
        return differs(`A count of half a day was refused. ${sentence(counted.message)}`);
      halves.push(counted);
    }
    const seen = `${dateOf(day.start)} has ${plural(whole, "chunk")}, and its halves ${halves.map(count).join(" and ")}.`;
    const areWholeDays = halves.every((half) => half >= whole);
    const addUp = Math.abs(sum(halves, (half) => half) - whole) <= slackOf(whole);
    return addUp && !areWholeDays ? holds(seen) : differs(seen);
  },
};

export const volumeAgainstSearch: Check<Evidence> = {
  name: "volume_against_search",
  ifNot: "Replies are audited, and those that were cut are bought again in parts. Plans misjudge the cost.",
  async run(evidence) {
    const sample = await evidence.sample();
    const { counted, asked, reply } = sample;
    const seen = `Volume counted ${plural(counted, "chunk")}, and a search for up to ${asked} returned ${reply.returned}.`;
    if (breaksFilters(sample)) return unknown(`${seen} The reply broke its filters, so the two cannot be compared.`);
    if (reply.returned > counted + slackOf(counted)) return differs(seen);
    if (reply.returned >= counted) return holds(seen);

    if (chanceOfAtMost(reply.returned, counted) < NOT_BY_CHANCE)
      return differs(`${seen} Near-duplicates are unlikely to explain that.`);
    const hidden = reply.documents.length > 0 ? await documentsLeftOut(evidence) : 0;
    if (hidden > 0) return differs(`${seen} Asked again without those, it had ${plural(hidden, "more document")}.`);
    if (reply.returned < counted * MOST_COPIES)
      return unknown(`${seen} That is too few to tell near-duplicates from a wrong count. ${OTHER_SUBJECT}`);
    return holds(`${seen} Near-duplicates, which are counted but never returned, can explain the rest.`);
  },
};

/** Other checks report that. */
function breaksFilters({ scope, reply: { documents } }: Sample): boolean {
  const chunks = documents.flatMap((document) => document.chunks);
  const unnamed = chunks.filter(namesNoneOf(scope.companies));
  return outside(scope.window, documents).length > 0 || unnamed.length > chunks.length / 2;
}

/** Documents that the sample had room for and lacked. */
async function documentsLeftOut({ sample, audit }: Evidence): Promise<number> {
  const first = (await sample()).reply;
  const { reply } = await audit();
  if (reply instanceof ApiError) return 0;
  const known = new Set([...first.documents, ...first.flaws].map(({ id }) => id));
  const fresh = reply.documents.filter(({ id }) => !known.has(id));
  const nameless = first.flaws.filter(({ id }) => id === undefined);
  return fresh.length - nameless.length;
}

/** The chance that near-duplicates alone leave so few of the counted chunks: the tail of a binomial distribution. */
function chanceOfAtMost(returned: number, counted: number): number {
  let exactly = MOST_COPIES ** counted;
  let total = exactly;
  for (let kept = 1; kept <= returned; kept++) {
    exactly *= ((counted - kept + 1) / kept) * ((1 - MOST_COPIES) / MOST_COPIES);
    total += exactly;
  }
  return total;
}
