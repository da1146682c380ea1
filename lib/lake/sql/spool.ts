import type { Scratch } from "../../storage/scratch.js";
import { type Columns, jsonLines } from "../tables/columns.js";

/** Collects rows in a file, for DuckDB to read. */
export class Spool {
  #lines: string[] = [];
  #size = 0;
  #longest = 2 ** 20;
  readonly #path: string;

  constructor(
    private readonly scratch: Scratch,
    private readonly columns: Columns,
  ) {
    this.#path = scratch.path();
  }

  add(row: object): void {
    const line = `${JSON.stringify(row).replace(/\\(?:\\|ud[89a-f]\w\w)/g, (found) => (found === "\\\\" ? found : "\uFFFD"))}\n`;
    this.#lines.push(line);
    this.#size += line.length;
    this.#longest = Math.max(this.#longest, 3 * line.length);
    if (this.#size > 2 ** 18) this.#flush();
  }

  /** What to select from. */
  source(): string {
    this.#flush();
    return jsonLines(this.#path, this.columns, this.#longest);
  }

  discard(): void {
    this.scratch.remove(this.#path);
  }

  #flush(): void {
    this.scratch.write(this.#lines.join(""), this.#path);
    [this.#lines, this.#size] = [[], 0];
  }
}
