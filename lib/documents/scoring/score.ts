// A parser's score on facts.
import { createHash } from "node:crypto";
import { groupBy, sum } from "../../basics/lists.js";
import type { Fact } from "./facts.js";
import { failureOf, isJudged } from "./judge.js";
import type { Outputs } from "./outputs.js";

const RESAMPLES = 2000;

interface Tally {
  passed: number;
  total: number;
}

export interface FactScore extends Tally {
  skipped: number;
  /** The mean of each facts file's share of passes, with its 95% interval. Null if all were skipped. */
  score: number | null;
  interval: [number, number] | null;
  by_type: Record<string, Tally>;
  failures: { id: string; pdf: string; page: number | null; type: string; reason: string }[];
}

type Verdict = { fact: Fact; reason: string | undefined };

const tallyOf = (verdicts: readonly Verdict[]): Tally => ({
  passed: verdicts.filter(({ reason }) => !reason).length,
  total: verdicts.length,
});
const shareOf = (tallies: readonly Tally[]): number =>
  sum(tallies, (one) => one.passed) / sum(tallies, (one) => one.total);

/** `files` has the facts of each file. */
export function scoreFacts(files: readonly (readonly Fact[])[], outputs: Outputs): FactScore {
  const judge = (fact: Fact): Verdict => ({ fact, reason: failureOf(fact, outputs.pageOf(fact.pdf, fact.page)) });
  const byFile = files.map((facts) => facts.filter(isJudged).map(judge)).filter((own) => own.length > 0);
  const verdicts = byFile.flat();
  const byDocument = byFile.map((own) => [...groupBy(own, ({ fact }) => fact.pdf).values()].map(tallyOf));
  const byType = [...groupBy(verdicts, ({ fact }) => fact.type)].map(([type, own]) => [type, tallyOf(own)]);
  return {
    ...tallyOf(verdicts),
    skipped: files.flat().length - verdicts.length,
    score: verdicts.length > 0 ? sum(byDocument, shareOf) / byDocument.length : null,
    interval: verdicts.length > 0 ? intervalOf(byDocument) : null,
    by_type: Object.fromEntries(byType),
    failures: verdicts.flatMap(({ fact: { id, pdf, page = null, type }, reason }) =>
      reason ? { id, pdf, page, type, reason } : [],
    ),
  };
}

/**
 * A bootstrap. It draws whole documents, since the facts about one fail together; a file about one document can only
 * have its facts drawn. The draws are always the same, so the same outputs give the same interval.
 */
function intervalOf(files: readonly (readonly Tally[])[]): [number, number] {
  const units = files.map((documents) => (documents.length > 1 ? documents : documents.flatMap(factsOf)));
  const scores = Array.from({ length: RESAMPLES }, (_, round) => {
    const shares = units.map((own, file) => {
      const dice = createHash("shake128", { outputLength: 4 * own.length })
        .update(`${round} ${file}`)
        .digest();
      return shareOf(own.map((one, index) => own[dice.readUInt32LE(4 * index) % own.length] ?? one));
    });
    return sum(shares, Number) / shares.length;
  }).sort((a, b) => a - b);
  return [scores[Math.floor(0.025 * RESAMPLES)] ?? 0, scores[Math.ceil(0.975 * RESAMPLES) - 1] ?? 1];
}

const factsOf = ({ passed, total }: Tally): Tally[] =>
  Array.from({ length: total }, (_, index) => ({ passed: Number(index < passed), total: 1 }));
