// Draws a history from a seed: a world, a service, and what a user does with them. It is plain data, and does no I/O.
import { dateOf, daysOf, windowOf } from "../../lib/planning/windows.js";
import { seeded } from "../../simulator/random.js";

const RANGE = { startDate: "2024-02-24", endDate: "2024-03-06" };
export const DAYS = daysOf(windowOf(RANGE.startDate, RANGE.endDate)).map(({ start }) => dateOf(start));
const TEXTS = ["supply chain", "tariffs"];
/** Companies are dealt into this many groups by rank, and a universe is some of the groups. */
const GROUPS = 5;

const SERVICES = {
  honest: {},
  "counts low": { countScale: 0.8 },
  "counts high": { countScale: 1.2 },
  "cap 500": { replyCap: 500 },
  "cap 300": { replyCap: 300 },
  malformed: { malformed: 0.2 },
  "many copies": { copies: 0.3 },
  "document filter ignored": { ignoreDocumentFilter: true },
};
/** Seeds take these in turn, so that any dozen histories meet every service. */
const SERVICE_TURNS = [...Object.keys(SERVICES), "honest", "malformed", "honest", "honest"];

const WORLDS = [
  { companies: 30, chunks: 700 },
  // Several baskets near their full size.
  { companies: 60, chunks: 3200 },
  // More companies than a request can list.
  { companies: 700, chunks: 2600, skew: 0.7 },
];

export function diceOf(seed) {
  const next = seeded(seed);
  const between = (low, high) => low + Math.floor(next() * (high - low + 1));
  return { between, chance: (share) => next() < share, oneOf: (items) => items[between(0, items.length - 1)] };
}

export function drawHistory(seed) {
  const dice = diceOf(seed);
  const service = SERVICE_TURNS[seed % SERVICE_TURNS.length];
  const shape = dice.oneOf(WORLDS);
  // Rounded down by a fifth, a count can hide one more chunk but never two. No refresh could see a lone late chunk.
  const inPairs = service === "counts low";
  const world = { ...RANGE, ...shape, ...SERVICES[service], seed, lateShare: inPairs ? 0 : 0.04 };
  const planted = Array.from({ length: 24 }, () => drawDocument(dice, shape, inPairs));
  const steps = drawSteps(dice, shape);
  return { seed, service, world, planted, steps: [...steps, ...endingOf(steps)] };
}

/** Its chunks name different companies, so holding one of them does not mean holding the document. */
function drawDocument(dice, { companies }, inPairs) {
  const [busy, any, other] = [dice.between(0, 9), dice.between(10, companies - 1), dice.between(10, companies - 1)];
  const chunks = [[busy], [any], [busy, other]];
  return { day: dice.oneOf(DAYS), late: dice.chance(0.6), ranks: inPairs ? [...chunks, ...chunks] : chunks };
}

export function universeOf({ groups, dropped }, ids) {
  return ids.filter((_, rank) => groups.includes(rank % GROUPS) && rank !== dropped);
}

function drawSteps(dice, shape) {
  const steps = [];
  const user = { question: firstQuestion(dice), released: 0, hasPlan: false };
  for (let left = dice.between(5, 9); left > 0; left--) steps.push(drawStep(dice, shape, user, steps));
  return steps;
}

function firstQuestion(dice) {
  const groups = dice.oneOf([
    [0, 1, 2, 3, 4],
    [0, 1, 2, 3],
    [1, 2, 3, 4],
    [0, 2],
  ]);
  return { groups, dropped: null, texts: [TEXTS[0]], ...drawRange(dice), percentage: dice.oneOf([1, 1, 1, 0.1]) };
}

/** Changes `user` to how things stand after the step. */
function drawStep(dice, shape, user, steps) {
  const last = steps.at(-1);
  const hasRun = steps.some(({ kind }) => kind === "run");
  if (last && last.kind !== "late" && user.released < 0.75 && dice.chance(user.hasPlan ? 0.5 : 0.22)) {
    user.released += 0.25;
    return { kind: "late", released: user.released };
  }
  if (user.hasPlan && dice.chance(0.7)) {
    user.hasPlan = false;
    return { kind: "run plan", ...drawManner(dice, shape, 0.3) };
  }
  if (hasRun && dice.chance(0.06)) return { kind: "delete", month: dice.oneOf(DAYS).slice(0, 7) };
  if (!user.hasPlan && dice.chance(0.14)) {
    user.hasPlan = true;
    user.question = { ...widened(dice, user.question, steps), percentage: 1 };
    return { kind: "plan", ...user.question, strategy: dice.oneOf(["default", "classic"]) };
  }

  const again = hasRun ? drawRepetition(dice, user.released) : undefined;
  if (hasRun && dice.chance(again ? 0.3 : 0.8)) user.question = changed(dice, user.question);
  // A question that the lake already answers tests little, so most are widened until they have something to fetch.
  if (!again && dice.chance(0.85)) user.question = widened(dice, user.question, steps);
  const hasWork = again || !isAnswered(user.question, steps);
  return { kind: "run", ...user.question, ...again, ...drawManner(dice, shape, hasWork ? 0.6 : 0) };
}

function widened(dice, question, steps) {
  let wider = question;
  for (let tries = 0; tries < 8 && isAnswered(wider, steps); tries++) wider = changed(dice, wider);
  return wider;
}

/** Whether runs that nothing stopped have asked for all its texts, groups and days. */
function isAnswered({ texts, groups, startDate, endDate, percentage }, steps) {
  const finished = steps.filter(
    (step) => step.kind === "run" && !step.stop && !step.maxUnits && step.percentage >= percentage,
  );
  const days = DAYS.filter((day) => day >= startDate && day <= endDate);
  const has = (text, group, day) =>
    finished.some(
      (run) => run.texts.includes(text) && run.groups.includes(group) && run.startDate <= day && day <= run.endDate,
    );
  return texts.every((text) => groups.every((group) => days.every((day) => has(text, group, day))));
}

function drawRange(dice) {
  if (dice.chance(0.4)) return RANGE;
  const first = dice.between(0, 6);
  return { startDate: DAYS[first], endDate: DAYS[dice.between(first + 1, DAYS.length - 1)] };
}

function changed(dice, question) {
  const { groups, dropped } = question;
  // Whoever dropped a company tends to want it back.
  if (dropped !== null && dice.chance(0.6)) return { ...question, dropped: null };
  const group = dice.between(0, GROUPS - 1);
  const others = groups.filter((other) => other !== group);
  const toggled = groups.includes(group) && others.length > 0 ? others : [...others, group].sort();
  const changes = [
    { dropped: dice.oneOf(groups) },
    { dropped: dice.oneOf(groups) + GROUPS * dice.between(0, 2) },
    { groups: toggled },
    { groups: [0, 1, 2, 3, 4] },
    drawRange(dice),
    { texts: dice.oneOf([[TEXTS[0]], [TEXTS[1]], TEXTS]) },
    { percentage: question.percentage === 1 ? dice.oneOf([0.1, 0.3]) : 1 },
  ];
  return { ...question, ...dice.oneOf(changes), ...(question.percentage < 1 && dice.chance(0.4) && { percentage: 1 }) };
}

function drawRepetition(dice, released) {
  if (dice.chance(released > 0 ? 0.35 : 0.05)) return { refresh: true };
  return dice.chance(0.06) ? { refetch: true } : undefined;
}

/** How a run is sent, and what stops it, if anything does. */
function drawManner(dice, { chunks }, stopChance) {
  const manner = { maxWorkers: dice.oneOf([1, 1, 2, 8]), ...(dice.chance(0.14) && { batch: true }) };
  if (!dice.chance(stopChance)) return manner;
  if (dice.chance(0.45)) return { ...manner, maxUnits: dice.between(4, Math.round(chunks / 25)) };
  const atSearch = { at: "search", nth: dice.oneOf([1, 1, 2]) };
  const atAny = { at: "any", nth: dice.between(1, 7) };
  const moment = manner.batch ? { at: "poll", nth: 1 } : dice.oneOf([atSearch, atSearch, atAny]);
  // Kills are the rarest, since starting a process takes a second.
  if (dice.chance(0.7)) return { ...manner, stop: { by: "cancel", ...moment } };
  // One that comes a little later meets the storing or the publishing.
  const delayMs = manner.batch ? 0 : dice.oneOf([0, 0, 60, 250]);
  return { ...manner, maxWorkers: 1, stop: { by: "kill", ...moment, delayMs } };
}

/** Asks for all that was ever asked, so that nothing which was paid for can stay out of the last account. */
function endingOf(steps) {
  const asked = steps.filter(({ groups }) => groups);
  const all = (key) => [...new Set(asked.flatMap((step) => step[key]))].sort();
  const question = {
    kind: "run",
    groups: all("groups"),
    dropped: null,
    texts: all("texts"),
    startDate: all("startDate")[0],
    endDate: all("endDate").at(-1),
    percentage: 1,
  };
  return [{ kind: "heal" }, question, { kind: "late", released: 1 }, { ...question, refresh: true }];
}
