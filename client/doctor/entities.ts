// Checks of the entity filter and of co-mentions.

import type { Document } from "../../lib/bigdata/schemas.js";
import { ApiError } from "../../lib/paying/errors.js";
import { type Scope, scopeOf } from "../../lib/planning/task.js";
import { count, plural } from "../format.js";
import { type Check, differs, type Finding, holds, orRefusal, sentence, slackOf, unknown } from "./check.js";
import { type Evidence, timeOf, withOwnSecond } from "./evidence.js";
import { busiestFirst, type Mentions, type Probe } from "./probe.js";
import { OTHER_SUBJECT } from "./subject.js";

const MOST_PARTNERS = 10;
/** With fewer, an exclusion that does nothing would be within the counts' slack. */
const FEWEST_SHARED = 2;
const CHUNKS_ASKED = 4;

export const entityExclusion: Check<Evidence> = {
  name: "entity_exclusion",
  ifNot:
    "Each job checks its counts and then goes without exclusions, so a chunk that names companies of two baskets is billed twice. If only search differs, use --no-exclusions.",
  async run({ probe, subject, mentions }) {
    const { companies, window } = (await subject()).scope;
    const company = busiestFirst(await mentions()).find((id) => companies.includes(id));
    if (!company) return unknown(`Co-mentions named none of the companies. ${OTHER_SUBJECT}`);
    const own = scopeOf([company], window);
    const partners = busiestFirst(await probe.mentions(own))
      .filter((id) => id !== company)
      .slice(0, MOST_PARTNERS);
    const both = { ...scopeOf(partners, window), alongside: company };
    const shared = partners.length > 0 ? await probe.count(both) : 0;
    if (shared < FEWEST_SHARED) return unknown(`Too few chunks name two companies. ${OTHER_SUBJECT}`);

    const all = await probe.count(own);
    const without = { ...own, excluded: partners };
    const left = await orRefusal(probe.count(without));
    if (left instanceof ApiError) return differs(`none_of was refused. ${sentence(left.message)}`);
    const counts = `Of ${plural(all, "chunk")}, ${count(shared)} also name an excluded company, and none_of removed ${count(all - left)}.`;
    if (Math.abs(all - left - shared) > slackOf(shared)) return differs(counts);
    return searchExcludes(probe, both, without, counts);
  },
};

/** A run checks only the counts, and trusts search to agree with them. */
async function searchExcludes(probe: Probe, both: Scope, without: Scope, counts: string): Promise<Finding> {
  const witness = withOwnSecond((await probe.search(both, CHUNKS_ASKED)).documents);
  if (!witness) return unknown(`${counts} Search returned none of them to try it on.`);
  const second = { start: timeOf(witness), end: timeOf(witness) };
  const { documents } = await probe.search({ ...without, window: second }, CHUNKS_ASKED);
  const hasExcludedChunk = (document: Document): boolean =>
    document.id === witness.id && document.chunks.some(({ cnum }) => witness.chunks.some((one) => one.cnum === cnum));
  if (documents.some(hasExcludedChunk)) return differs(`${counts} But search still returned one of them.`);
  return holds(`${counts} Search left out the one that was tried.`);
}

const otherKinds = (mentions: Mentions): string[] =>
  Object.keys(mentions).filter((kind) => kind !== "companies" && mentions[kind]?.length);

export const entityCategories: Check<Evidence> = {
  name: "entity_categories",
  ifNot: "Co-mentions name fewer companies a call, so planning takes more counts. Every company is still searched.",
  async run({ probe, subject, mentions }) {
    const unwanted = otherKinds(await mentions());
    if (unwanted.length > 0) return differs(`Asked for companies alone, co-mentions also gave ${unwanted.join(", ")}.`);
    const usual = otherKinds(await probe.mentions((await subject()).scope, { companiesOnly: false }));
    if (usual.length === 0) return unknown(`These chunks name nothing but companies. ${OTHER_SUBJECT}`);
    return holds(`Asked for companies alone, co-mentions left out ${usual.join(", ")}.`);
  },
};
