/** A small state that callers change one at a time. */
export interface Shared<T> {
  read(): Promise<T>;
  /** `change` alters the state in place, and nothing else, since it may be called again on a newer state. */
  update<R>(change: (state: T) => R): Promise<R>;
}

export function sharedInMemory<T>(state: T): Shared<T> {
  return { read: async () => state, update: async (change) => change(state) };
}
