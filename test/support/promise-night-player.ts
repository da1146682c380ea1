// Plays the history of a scheduled screen, and holds the lake and both bills to the promise after every step.
import { onTestFinished, vi } from "vitest";
import { drop } from "../../client/runs/drop.js";
import { screenStatus } from "../../client/runs/status.js";
import { countLabels } from "../../lib/lake/answers/label-tables.js";
import { tableOf } from "../../lib/lake/answers/pairs.js";
import { lastWholeDay, owedBy } from "../../lib/lake/owed.js";
import { readDrops } from "../../lib/lake/runs/dropped.js";
import { withEngine } from "../../lib/lake/tables/publish.js";
import { verifyScreen } from "../../lib/lake/tables/verify.js";
import { dateOf } from "../../lib/planning/windows.js";
import { HARMLESS_CHANGES } from "../../simulator/changes.js";
import { LABELS, modelScene } from "./labelled.js";
import { addDays, fire, schedule } from "./nights.js";
import { SCREEN, withContext } from "./promise-lake.js";
import {
  amidTrouble,
  giveLabel,
  giveRun,
  labelling,
  liftBudget,
  MODEL_WORKERS,
  screenIn,
  setClock,
} from "./promise-night-commands.js";
import { FIRST_DAY } from "./promise-night-history.js";
import { datesFrom, keyOf, NightModel, nightBound } from "./promise-night-model.js";
import { demand, demandNone, playSteps } from "./promise-player.js";
import { filesHolding } from "./remains.js";
import { TEXT } from "./scene.js";

/** What `status` and the metric say, and the rows, each with the number of labels that it lacks. */
async function readScreen(context) {
  const screen = await screenIn(context);
  return withEngine(screen, async (engine) => ({
    status: await screenStatus(screen),
    labels: await countLabels(engine, screen),
    metric: dateOf(lastWholeDay(await owedBy(screen, { engine }))),
    rows: await engine.rows(`
      SELECT doc_id, chunk_index, date::VARCHAR AS day, entity_ids, coalesce(chunk_text, '') <> '' AS has_text,
        len(entity_ids) - coalesce(labelled, 0) AS unlabelled
      FROM ${await tableOf(engine, screen, "chunks")} LEFT JOIN (
        SELECT doc_id, chunk_index, count(*) AS labelled FROM ${await tableOf(engine, screen, "labels")} GROUP BY ALL
      ) USING (doc_id, chunk_index)`),
  }));
}

/** After a changed reply, the next run asks for this many before it pays for a basket. */
const TRIAL_CHUNKS = 10;

/** A word that stands in one passage of a day, and nowhere else. */
const wordOf = (day) => `lot${day.replaceAll("-", "")}`;
const daysIn = (ranges) => ranges.flatMap(({ start_date, end_date }) => datesFrom(start_date, end_date));

export async function playNights(history, locate) {
  const given = await modelScene({ ...history.world, withholdLate: true, fetch: false });
  const location = await locate(given.cwd);
  onTestFinished(() => void vi.unstubAllGlobals());
  return playSteps(history, new NightPlayer(history, given, location));
}

class NightPlayer {
  #model;
  #step;
  #settings;
  /** How many of the labels the screen has now. */
  #labels = 0;
  /** The report of the step just taken, if it has one. */
  #report;
  /** The date of the last night that got to its end. */
  #lastNight = "";
  #covered = [];
  #rows = [];
  #sums = { commands: 0, spoiled: 0, lostAnswers: 0 };
  #searchedDays = [];
  #hours = 0;
  #mayHoldDropped = false;

  constructor(
    private readonly history,
    private readonly given,
    private readonly location,
  ) {
    const { simulator, ids } = given;
    const text = (day) => `@ says that a shortage of ${wordOf(day)} parts idles its plants.`;
    const days = datesFrom(FIRST_DAY, history.world.endDate);
    simulator.add(days.map((day) => ({ timestamp: `${day}T12:00:00Z`, companies: [ids[0]], text: text(day) })));
    this.#model = new NightModel(simulator, history.steps.at(-1).date);
    const noteDay = ({ query }) => void this.#searchedDays.push(query.filters.timestamp.start.slice(0, 10));
    simulator.set({ intercept: ({ endpoint, body }) => (endpoint === "search" ? noteDay(body) : undefined) });
  }

  #inContext(work) {
    return withContext(this.location, this.given.env, work);
  }

  /** Says in a few words what came of the step. */
  async take(step) {
    const { simulator, model } = this.given;
    this.#hours = step.kind === "night" ? 2 : this.#hours + 1;
    setClock(`${step.date}T${String(this.#hours).padStart(2, "0")}:30:00Z`);
    simulator.set({ today: step.date });
    this.#model.passTo(step.date);
    [this.#step, this.#report, this.#searchedDays] = [step, undefined, []];

    const bills = () => ({ chunks: simulator.ledger().billedChunks, usd: simulator.ledger().usd + model.ledger().usd });
    const before = bills();
    const outcome = await this.#act(step);
    const [chunks, usd] = [bills().chunks - before.chunks, bills().usd - before.usd];
    const maxUsd = step.isUnlimited ? undefined : this.#settings.maxUsd;
    demand(maxUsd === undefined || usd <= maxUsd + 1e-9, `Over the budget: $${usd}.`);
    if (step.change && !HARMLESS_CHANGES.includes(step.change))
      this.#sums.spoiled += Math.min(chunks, this.#mostSpoiled()) + TRIAL_CHUNKS;
    return `${outcome ?? this.#report.status}, billed ${chunks} chunks and $${usd.toFixed(3)}`;
  }

  /** A service that has changed may cost half as much again as what the night had to fetch. */
  #mostSpoiled() {
    const lacking = this.#model.missingFrom(this.#rows, [...this.#model.wanted.keys()], () => this.#step.date);
    return Math.ceil(1.5 * lacking.length);
  }

  async #act(step) {
    switch (step.kind) {
      case "night":
        return this.#night(step);
      case "drop days":
        this.#model.drop(step.before);
        await this.#inContext((context) => drop(context, SCREEN, { before: step.before, yes: true }, String));
        return "dropped";
      case "delete":
        this.#model.lose([...this.#model.wanted.keys()].filter((day) => day.startsWith(step.month)));
        await this.location.deleteMonth(step.month);
        return "deleted";
      case "label":
        if (this.#rows.length === 0) return "nothing to label";
        this.#labels = step.labels;
        return this.#buy((context) => giveLabel(context, step.labels));
      case "backfill":
        this.#model.want(step.startDate, step.endDate, step.date);
        return this.#buy((context) =>
          giveRun(context, "backfill", { startDate: step.startDate, endDate: step.endDate }),
        );
      case "drop and begin":
        await this.#dropScreen(step);
        return this.#begin(step);
      default:
        return this.#begin(step);
    }
  }

  async #buy(command) {
    this.#sums.commands++;
    this.#model.mayBuy(this.#step.date, this.#labels);
    this.#report = await this.#inContext(command);
  }

  async #begin(step) {
    const { date, startDate, endDate, isLabelled, maxUsd } = step;
    this.#settings = step;
    this.#labels = isLabelled ? LABELS.length : 0;
    this.#model.schedule(date);
    this.#model.want(startDate, endDate, date);
    const question = { universe: this.given.ids, text: TEXT, chunkPercentage: 1, startDate, endDate, maxUsd };
    await this.#buy((context) => giveRun(context, "run", { ...question, ...(isLabelled && labelling(this.#labels)) }));
    await this.#inContext((context) => schedule(context, date, step.schedule));
  }

  async #dropScreen({ date }) {
    this.#model.drop(date);
    await this.#inContext(async (context) => {
      // Temporal does not have the schedule, and asking it would start a server.
      const screen = await screenIn(context);
      await screen.records.remove(screen.key("schedule.json"));
      await drop(context, SCREEN, { yes: true }, String);
    });
    await this.#checkNoTextLeft();
    [this.#lastNight, this.#covered] = ["", []];
  }

  async #night(step) {
    const { keepDays } = this.#settings.schedule;
    if (step.isUnlimited) await this.#inContext(liftBudget);
    // A night on a full disk may not get to its drop, and then it owes the days that it has not dropped.
    const firstKept = keepDays && addDays(step.date, -keepDays);
    if (firstKept && !step.disk) this.#model.drop(firstKept);
    if (step.model === "passing errors") this.#sums.lostAnswers++;
    if (step.disk?.staysFull) this.#sums.lostAnswers += MODEL_WORKERS;
    let outcome: string | undefined;
    try {
      await amidTrouble(this.given, this.location, step, () => this.#buy((context) => fire(context, step.date)));
    } catch (error) {
      if (!step.disk || !error.message.includes("The disk of")) throw error;
      outcome = "no report";
    }
    if (firstKept && step.disk && (await this.#hasDropped(firstKept))) this.#model.drop(firstKept);
    if (["complete", "incomplete"].includes(this.#report?.status)) this.#lastNight = step.date;
    return outcome ?? (this.#report ? undefined : "no report");
  }

  async #hasDropped(firstKept) {
    const drops = await this.#inContext(async (context) => readDrops(await screenIn(context)));
    return drops.some(({ before }) => dateOf(before) === firstKept);
  }

  async check() {
    const { status, labels, metric, rows } = await this.#inContext(readScreen);
    const model = this.#model;
    const step = this.#step;
    // A drop that a full disk has stopped leaves rows until the next night.
    const isDropping = step.disk || (this.#mayHoldDropped && step.kind !== "night");
    this.#mayHoldDropped = isDropping;
    demandNone(
      model.wrongIn(rows, (day) => model.wanted.has(day) || (isDropping && model.dropped.has(day))),
      "Rows are wrong",
    );
    demandNone(
      this.#searchedDays.filter((day) => model.dropped.has(day)),
      "Dropped days were searched",
    );
    this.#checkStatus(status, rows);
    this.#checkWhole("The metric calls it whole", rows, (day) => day <= metric);
    const unlabelled = rows.reduce((total, row) => total + row.unlabelled, 0);
    demand(labels.missing >= unlabelled, `Status hides some of ${unlabelled} missing labels.`);
    if (this.#report) this.#checkReport(this.#report, rows);
    if (step.kind === "drop days") await this.#checkNoTextLeft();
    this.#rows = rows;
    this.#checkBills();
  }

  #checkStatus({ covered, dropped, owed }, rows) {
    const model = this.#model;
    const [coveredDays, droppedDays] = [daysIn(covered), daysIn(dropped)];
    const missing = model.missingFrom(rows, coveredDays, (day) => model.wanted.get(day) ?? "9999");
    demandNone(missing, "Status calls it covered, but chunks are missing");
    demandNone(
      this.#covered.filter((day) => model.dropped.has(day) && !droppedDays.includes(day)),
      "Status does not call these days dropped",
    );
    demandNone(
      droppedDays.filter((day) => model.wanted.has(day)),
      "Status calls wanted days dropped",
    );
    this.#checkWhole("Status says that it is not owed", rows, (day) => day < (owed.first_date ?? "9999"));
    this.#covered = coveredDays;
  }

  /** A whole day has its labels, and once a night has come after its lookback, all that arrived within that. */
  #checkWhole(claim, rows, isClaimed, dueBy = (day) => this.#dueBy(day)) {
    const days = [...this.#model.wanted.keys()].filter(isClaimed);
    demandNone(this.#model.missingFrom(rows, days, dueBy), `${claim}, but chunks are missing`);
    const unlabelled = this.#labels ? rows.filter((row) => days.includes(row.day) && row.unlabelled !== 0) : [];
    demandNone(unlabelled.map(keyOf), `${claim}, but labels are missing`);
  }

  #dueBy(day) {
    const lookbackEnd = addDays(day, this.#settings.schedule.lookbackDays + 1);
    const asked = this.#model.wanted.get(day);
    return lookbackEnd <= this.#lastNight && lookbackEnd > asked ? lookbackEnd : asked;
  }

  #checkReport({ status, error, gaps, owed }, rows) {
    const step = this.#step;
    const isBroken = step.change && !HARMLESS_CHANGES.includes(step.change);
    const mayFail = isBroken || step.disk || step.model?.includes("credit");
    const mayStopShort = mayFail || (this.#settings.maxUsd !== undefined && !step.isUnlimited);
    demand(status !== "failed" || mayFail, `The run failed: ${error}`);
    const reasons = [...new Set(gaps.map(({ reason }) => reason))];
    demand(status === "complete" || mayStopShort, `Nothing stopped the run, yet it is ${status}: ${reasons}.`);
    if (status !== "complete") return;

    if (step.kind === "label") return demandNone(rows.filter((row) => row.unlabelled).map(keyOf), "Labels are missing");
    if (step.kind !== "night")
      return this.#checkWhole(
        "The run is complete",
        rows,
        (day) => day >= step.startDate && day <= step.endDate,
        (day) => this.#model.wanted.get(day),
      );
    demand(owed.first_date === null, `The night is complete, but the screen owes ${JSON.stringify(owed)}.`);
    const firstRecent = addDays(step.date, -1 - this.#settings.schedule.lookbackDays);
    const isLookedAt = (day) => this.#settings.schedule.lookbackDays > 0 && day >= firstRecent;
    this.#checkWhole(
      "The night is complete",
      rows,
      () => true,
      (day) => (isLookedAt(day) ? step.date : this.#dueBy(day)),
    );
  }

  async #checkNoTextLeft() {
    const words = [...this.#model.dropped].map(wordOf);
    if (!this.#mayHoldDropped) demandNone(await filesHolding(words, this.location.disk), "Dropped text is still there");
  }

  #checkBills() {
    const { billed, most, terms } = this.#account();
    for (const [what, amount] of Object.entries(billed))
      demand(
        amount <= most[what],
        `Billed ${amount} ${what}, over the bound of ${most[what]}: ${JSON.stringify(terms)}`,
      );
  }

  #account() {
    const { billedChunks, byEndpoint } = this.given.simulator.ledger();
    const counts = (byEndpoint.volume ?? 0) + (byEndpoint["co-mentions"] ?? 0);
    const terms = { ...this.#model.terms({ hasBudget: this.#settings.maxUsd !== undefined }), ...this.#sums };
    const billed = { chunks: billedChunks, counts, answers: this.given.model.ledger().answers };
    return { billed, most: nightBound(terms), terms };
  }

  async finish() {
    const { problems } = await this.#inContext(async (context) => verifyScreen(await screenIn(context)));
    // A reply of a chunk or two cannot show that the service has changed, and `verify` rightly names its rows.
    const hadNoDetections = this.history.steps.some(({ change }) => change?.startsWith("detection"));
    const unexpected = problems.filter(
      ({ message }) => !(hadNoDetections && message.includes("without their companies")),
    );
    demandNone(
      unexpected.map((problem) => JSON.stringify(problem)),
      "`verify` finds problems",
    );
    if (this.#settings.schedule.keepDays) await this.#checkNoTextLeft();
    const { billed, most, terms } = this.#account();
    return {
      ratio: billed.chunks / terms.whole,
      ofBound: billed.chunks / most.chunks,
      ofCounts: billed.counts / most.counts,
    };
  }
}
