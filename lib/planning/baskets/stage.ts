import type { Past } from "../jobs/receipts.js";
import type { Done, Task } from "../task.js";

/** From all that is done so far to the next tasks. Only a refresh needs `past`. */
export type Stage = (done: readonly Done[], past: () => Past) => Task[];
