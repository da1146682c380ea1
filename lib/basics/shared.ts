import { setImmediate } from "node:timers/promises";

/** A small state that callers change one at a time. */
export interface Shared<T> {
  read(): Promise<T>;
  /** `change` alters the state in place, and nothing else, since it may be called again on a newer state. */
  update<R>(change: (state: T) => R): Promise<R>;
  /** For a change that `update` failed to store. This process's reads show it, and its next update stores it. */
  hold?: ((change: (state: T) => unknown) => void) | undefined;
}

export function sharedInMemory<T>(state: T): Shared<T> {
  return { read: async () => state, update: async (change) => change(state) };
}

/** The same state, for many callers at once: changes that arrive together take one write. */
export function sharedInGroups<T>(shared: Shared<T>): Shared<T> {
  const update = inGroups((changes: ((state: T) => unknown)[]) =>
    shared.update((state) => changes.map((change) => change(state))),
  ) as Shared<T>["update"];
  return { update, hold: shared.hold, read: () => update((state) => state) };
}

/** Hands `handle` all the items that arrived while it was busy, and each caller its own result. */
export function inGroups<Item, Result>(handle: (items: Item[]) => Promise<Result[]>): (item: Item) => Promise<Result> {
  let gathering: { items: Item[]; results: Promise<Result[]> } | undefined;
  let last: Promise<unknown> = Promise.resolve();
  const handleNext = async (items: Item[]): Promise<Result[]> => {
    await last;
    // Lets in the callers that the same turn of the event loop wakes.
    await setImmediate();
    gathering = undefined;
    return handle(items);
  };
  return async (item) => {
    if (!gathering) {
      const items: Item[] = [];
      gathering = { items, results: handleNext(items) };
      last = gathering.results.catch(() => {});
    }
    const { items, results } = gathering;
    const place = items.push(item) - 1;
    return (await results)[place] as Result;
  };
}
