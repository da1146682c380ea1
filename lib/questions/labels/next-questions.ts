// The next pairs of a screen that lack a label, as questions.
import { mapGently } from "../../basics/gently.js";
import { nextPairs, type Selection } from "../../lake/answers/pairs.js";
import type { ScreenFolder } from "../../lake/screens.js";
import { withEngine } from "../../lake/tables/publish.js";
import type { Caller } from "../../paying/caller.js";
import { companiesIn } from "../companies.js";
import { type Instructions, LabelQuestion } from "./prompt.js";

/** A round's pairs are held in memory, and its last requests leave slots idle. */
export const PAIRS_A_ROUND = 5000;

export async function nextQuestions(
  screen: ScreenFolder,
  instructions: Instructions,
  selection: Selection,
  most: number,
  lookUps: Caller | undefined,
): Promise<LabelQuestion[]> {
  const pairs = most > 0 ? await withEngine(screen, (engine) => nextPairs(engine, screen, selection, most)) : [];
  if (pairs.length === 0) return [];
  const companies = await companiesIn(screen, pairs, lookUps);
  return mapGently(pairs, (pair) => new LabelQuestion(pair, instructions, companies));
}
