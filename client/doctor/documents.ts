// Checks of the document filter, on which audits and refreshes rest.
import { ApiError } from "../../lib/paying/errors.js";
import { MAX_DOCUMENTS } from "../../lib/planning/limits.js";
import { hashOf } from "../../lib/storage/files.js";
import { plural } from "../format.js";
import { type Check, differs, holds, orRefusal, sentence, unknown } from "./check.js";
import type { Evidence } from "./evidence.js";

export const documentExclusion: Check<Evidence> = {
  name: "document_exclusion",
  ifNot:
    "A refresh buys changed days again, and an audit fetches 30 documents again to look for others among them. Both cost more.",
  async run({ probe, sample, audit }) {
    const { excluded, spared, reply } = await audit();
    if (reply instanceof ApiError) return differs(`The document filter was refused. ${sentence(reply.message)}`);
    const returned = reply.documents.map(({ id }) => id);
    const again = excluded.filter((id) => returned.includes(id)).length;
    const documents = plural(excluded.length, "excluded document");
    if (again > 0) return differs(`Search returned ${again} of ${documents}.`);
    if (spared && returned.length === 0) return differs("Search also left out a document that was not excluded.");

    const { scope, counted } = await sample();
    const left = await orRefusal(probe.count({ ...scope, withoutDocuments: excluded }));
    const searched = `Search left out ${documents}`;
    if (left instanceof ApiError) return differs(`${searched}, but a count refused them. ${sentence(left.message)}`);
    if (left >= counted) return differs(`${searched}, but the count did not fall from ${counted}.`);
    return holds(`${searched}, and the count fell from ${counted} to ${left}.`);
  },
};

export const documentLimit: Check<Evidence> = {
  name: "document_limit",
  ifNot: "A refused list is halved, and one that is cut short is taken for ignored. Audits and refreshes cost more.",
  async run({ probe, sample, documents }) {
    const { scope } = await sample();
    const real = (await documents()).map(({ id }) => id);
    const short = await orRefusal(probe.count({ ...scope, withoutDocuments: real }));
    if (short instanceof ApiError) return unknown("Even a short list of documents is refused.");
    // The real ids go last, where a service that cuts the list short would lose them.
    const padded = [...inventedIds(MAX_DOCUMENTS - real.length), ...real];
    const long = await orRefusal(probe.count({ ...scope, withoutDocuments: padded }));
    const list = `A list of ${MAX_DOCUMENTS} documents, most of them invented,`;
    if (long instanceof ApiError) return differs(`${list} was refused. ${sentence(long.message)}`);
    if (long > short) return differs(`${list} left ${plural(long, "chunk")}, and its real ones alone ${short}.`);
    return holds(`${list} was taken, and counted the same as its real ones alone.`);
  },
};

/** They have the form of the service's: 32 hexadecimal digits. */
function inventedIds(howMany: number): string[] {
  return Array.from({ length: howMany }, (_, index) => hashOf(index).toUpperCase().padEnd(32, "0"));
}
