// A few reading processes that stay between jobs, since starting one takes longer than most documents.
import { type FileToRead, IsolatedReader, type ReadEvent } from "../../lib/documents/read.js";

const IDLE_MS = 10_000;
/** A result is held in memory, and sent as one text. */
const MOST_RESULT_CHARACTERS = 100_000_000;

interface Idle {
  reader: IsolatedReader;
  timer?: NodeJS.Timeout;
}

export class ReaderPool {
  readonly #idle: Idle[];
  readonly #waiting: ((reader: IsolatedReader) => void)[] = [];

  constructor(size: number) {
    this.#idle = Array.from({ length: size }, () => ({ reader: new IsolatedReader() }));
  }

  /** `onStart` is called when it is the file's turn. */
  async read(
    file: FileToRead,
    language: string | undefined,
    signal: AbortSignal,
    onStart: () => void,
  ): Promise<ReadEvent[]> {
    const reader = await this.#take();
    const stop = (): void => void reader.close();
    signal.addEventListener("abort", stop);
    try {
      signal.throwIfAborted();
      onStart();
      const events: ReadEvent[] = [];
      let characters = 0;
      for await (const event of reader.read([file], language)) {
        characters += JSON.stringify(event).length;
        if (characters > MOST_RESULT_CHARACTERS)
          return [{ path: file.path, problem: `Its result is over ${MOST_RESULT_CHARACTERS / 1e6} MB. Split it.` }];
        events.push(event);
      }
      return events;
    } finally {
      signal.removeEventListener("abort", stop);
      this.#giveBack(reader);
      // However a reader ends when it is stopped, it has not met a bad file.
      signal.throwIfAborted();
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.#idle.map(({ reader }) => reader.close()));
  }

  async #take(): Promise<IsolatedReader> {
    const idle = this.#idle.pop();
    clearTimeout(idle?.timer);
    return idle?.reader ?? new Promise((resolve) => this.#waiting.push(resolve));
  }

  #giveBack(reader: IsolatedReader): void {
    const next = this.#waiting.shift();
    if (next) next(reader);
    else this.#idle.push({ reader, timer: setTimeout(() => void reader.close(), IDLE_MS).unref() });
  }
}
