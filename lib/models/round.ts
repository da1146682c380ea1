// Puts many questions to a model, several at a time. A step of Temporal's costs about as much as a fast answer, so one
// step makes a whole round. Brief faults are retried here, and an outage is handed back to whoever drives the step.
import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import type { Payer } from "../paying/caller.js";
import { ApiError } from "../paying/errors.js";
import { type Stop, Stopped } from "../paying/pay.js";
import { retryDelay } from "../paying/retry.js";
import type { Chat, ChatClient } from "./chat.js";
import type { Completion } from "./completion.js";
import { BadAnswer, type Failure, jsonIn, type Question } from "./question.js";
import { isTooManyInFlight, Rejection } from "./refusals.js";
import { Room } from "./room.js";
import { adviceOn } from "./server.js";
import { spellingOf } from "./spelling.js";

const TRIES_FOR_BAD_ANSWER = 4;
const TRIES_FOR_FAULT = 5;
/** A longer wait is for Temporal's timers. */
const LONGEST_WAIT_MS = 20_000;
/** With so many failures and not one good answer, the fault lies with the model, and going on would only cost. */
const HOPELESS_AFTER = 20;
/** A 500 may be about one passage. With so few left, nothing can show whether the server is down. */
const FEW_QUESTIONS = 8;

export interface RoundOptions {
  client: ChatClient;
  payer: Payer;
  /** Stores a good answer. Its question counts as in flight until then. */
  keep(key: string, answer: unknown): Promise<void>;
  /** No question is begun after this time, in milliseconds since 1970. */
  deadline: number;
  /** Whether this model has answered such questions before. If not, the first request goes alone. */
  isProven: boolean;
}

/** A question that has neither an answer nor a failure was not reached. */
export interface RoundEnd {
  failures: Map<string, Failure>;
  stop?: Stop | undefined;
  outage?: ApiError | undefined;
  /** What the server said, where the stop is its refusal of the model, the key or the account. */
  refusal?: ApiError | undefined;
}

export class Round {
  readonly #end: RoundEnd = { failures: new Map() };
  readonly #waiting: Question[];
  readonly #halting = new AbortController();
  #begun = 0;
  #replies = 0;
  #answers = 0;
  #lanes = 0;

  constructor(
    questions: readonly Question[],
    private readonly options: RoundOptions,
  ) {
    this.#waiting = questions.toReversed();
    setMaxListeners(0, this.#halting.signal);
  }

  /** Requests in flight are always awaited, since they are paid for. */
  async run(): Promise<RoundEnd> {
    const { client, payer, isProven } = this.options;
    const halt = (): void => this.#halt({});
    if (payer.signal.aborted) halt();
    payer.signal.addEventListener("abort", halt);
    try {
      if (!isProven) await this.#lane(1);
      const lanes = await Promise.allSettled(Array.from({ length: client.model.workers }, () => this.#lane()));
      for (const lane of lanes) if (lane.status === "rejected") throw lane.reason;
      return this.#end;
    } finally {
      payer.signal.removeEventListener("abort", halt);
    }
  }

  get #isHalted(): boolean {
    return this.#halting.signal.aborted;
  }

  #halt(why: Pick<RoundEnd, "stop" | "outage">): void {
    // A failure or a cancellation matters more than the budget.
    if (why.stop && (!this.#end.stop || this.#end.stop.reason === "budget")) this.#end.stop = why.stop;
    this.#end.outage ??= why.outage;
    this.#halting.abort();
  }

  async #lane(most = Number.POSITIVE_INFINITY): Promise<void> {
    this.#lanes++;
    try {
      for (let taken = 0; taken < most && !this.#isHalted && Date.now() < this.options.deadline; taken++) {
        const question = this.#waiting.pop();
        if (!question || !(await this.#settle(question))) return;
      }
    } catch (error) {
      this.#halt({});
      throw error;
    } finally {
      this.#lanes--;
    }
  }

  /** Says whether the lane may go on. */
  async #settle(question: Question): Promise<boolean> {
    const wasAlone = this.#lanes === 1;
    this.#begun++;
    try {
      const failure = await this.#ask(question);
      if (failure) this.#fail(question, failure);
      return true;
    } catch (error) {
      if (isTooManyInFlight(error)) return this.#handBack(question);
      if (!(error instanceof Stopped)) {
        if (this.#isHalted && (error as Error).name === "AbortError") return false;
        throw error;
      }
      if (error.stop.reason !== "budget" || wasAlone) {
        if (!this.#isHalted || error.stop.reason === "failed") this.#halt({ stop: error.stop });
        return false;
      }
      // Requests in flight have reserved more than they will cost, so there may be room for fewer at a time.
      return this.#handBack(question);
    } finally {
      this.#begun--;
    }
  }

  /** Leaves the question to the other lanes, and says whether this one must go on, being the last. */
  #handBack(question: Question): boolean {
    this.#waiting.push(question);
    return this.#lanes === 1;
  }

  #fail(question: Question, failure: Failure): void {
    const { failures } = this.#end;
    failures.set(question.key, failure);
    if (this.options.isProven || this.#answers > 0 || failures.size < HOPELESS_AFTER) return;
    const advice = "Try a larger model.";
    const message = `The model's first ${HOPELESS_AFTER} questions all failed. ${failure.message} ${advice}`;
    this.#halt({ stop: { reason: "failed", message } });
  }

  async #ask(question: Question): Promise<Failure | undefined> {
    const room = new Room(this.options.client.habits);
    let complaint: string | undefined;
    for (let tries = 0; tries < TRIES_FOR_BAD_ANSWER; tries++) {
      const chat = { ...question.chat(complaint), isRetry: complaint !== undefined };
      const reply = await this.#complete(chat, room);
      if ("reason" in reply) return reply;
      room.learnFrom(chat, reply);
      try {
        const answer = spellingOf(chat.schema).restore(jsonIn(reply));
        question.check(answer);
        await this.options.keep(question.key, answer);
        this.#answers++;
        return undefined;
      } catch (error) {
        if (!(error instanceof BadAnswer)) throw error;
        complaint = error.message;
      }
    }
    return { reason: "bad_answer", message: `${complaint}, after ${TRIES_FOR_BAD_ANSWER} tries.` };
  }

  async #complete(chat: Chat, room: Room): Promise<Completion | Failure> {
    for (let faults = 1; ; faults++) {
      const repliesBefore = this.#replies;
      const reply = await this.#send(chat, room);
      if (!(reply instanceof ApiError)) return reply;
      if (reply.fault === "rejected") return { reason: "rejected", message: `${reply.message}.` };
      await this.#waitOut(reply, faults);
      if (faults < TRIES_FOR_FAULT) continue;

      const othersAreAnswered = this.#replies > repliesBefore;
      // A server that answers others and limits the rate will come to this question too.
      if (reply.overRate && othersAreAnswered) continue;
      if (othersAreAnswered || this.#mayBeAboutOne(reply)) return { reason: "error", message: `${reply.message}.` };
      throw this.#outage(reply);
    }
  }

  /** One request, or two where the model's extra room has made the first too long. */
  async #send(chat: Chat, room: Room): Promise<Completion | ApiError> {
    const { client, payer } = this.options;
    try {
      const reply = await client.complete(
        { ...payer, signal: this.#halting.signal },
        { ...chat, maxTokens: room.for(chat) },
      );
      this.#replies++;
      return reply;
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      const isRefusedAsTooLong = error instanceof Rejection && error.objection === "too_long" && error.details.status;
      return isRefusedAsTooLong && room.giveBack() ? this.#send(chat, room) : error;
    }
  }

  /** Throws where waiting here would not help, or would take too long. */
  async #waitOut(error: ApiError, faults: number): Promise<void> {
    if (isTooManyInFlight(error) && this.#lanes > 1) throw error;
    if (!error.passing) throw this.#refusal(error);
    const wait = retryDelay(Math.min(faults, TRIES_FOR_FAULT), error);
    if (wait > LONGEST_WAIT_MS) throw this.#outage(error);
    await sleep(wait, undefined, { signal: this.#halting.signal });
  }

  #mayBeAboutOne({ details }: ApiError): boolean {
    return details.status === 500 && this.#waiting.length + this.#begun <= FEW_QUESTIONS;
  }

  #refusal(error: ApiError): Stopped {
    this.#end.refusal ??= error;
    return new Stopped({ reason: "failed", message: adviceOn(error) });
  }

  #outage(error: ApiError): Stopped {
    this.#halt({ outage: error });
    return new Stopped({ reason: "cancelled" });
  }
}
