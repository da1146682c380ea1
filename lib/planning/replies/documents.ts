// Scopes that leave out documents which the lake already holds.
import { MAX_DOCUMENTS } from "../limits.js";
import type { Scope, Seen } from "../task.js";
import type { Window } from "../windows.js";

/** Each document once, oldest first. */
export function documentsIn(documents: readonly Seen[], { start, end }: Window): Seen[] {
  const inside = documents.filter(([, time]) => time >= start && time <= end);
  return [...new Map(inside)].sort((a, b) => a[1] - b[1]);
}

/** Tiles a scope with as few as possible that each leave out no more documents than one request can list. */
export function leavingOut(scope: Scope, documents: readonly Seen[], most = MAX_DOCUMENTS): Scope[] {
  const pieces: Scope[] = [];
  let rest = documentsIn(documents, scope.window);
  for (let start = scope.window.start; start <= scope.window.end; ) {
    const firstTooMany = rest[most];
    const end = firstTooMany ? Math.max(start, firstTooMany[1] - 1) : scope.window.end;
    // A second can hold more than a list does. The others are then bought again.
    const knownDocuments = rest.slice(0, most).filter(([, time]) => time <= end);
    pieces.push({ ...scope, window: { start, end }, knownDocuments });
    rest = rest.filter(([, time]) => time > end);
    start = end + 1;
  }
  return pieces;
}

export function withAllDocuments({ knownDocuments: _, ...scope }: Scope): Scope {
  return scope;
}
