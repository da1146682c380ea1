/** Scrambles a 32-bit number, so that anything about a chunk can be worked out from its number and never stored. */
export function mix(value: number, salt = 0): number {
  let x = (value + Math.imul(salt + 1, 0x632be5ab)) | 0;
  x = Math.imul(x ^ (x >>> 16), 0x85ebca6b);
  x = Math.imul(x ^ (x >>> 13), 0xc2b2ae35);
  return (x ^ (x >>> 16)) >>> 0;
}

/** From 0 up to 1. */
export const unit = (value: number, salt = 0): number => mix(value, salt) / 2 ** 32;

export function seeded(seed: number): () => number {
  const base = mix(seed);
  let count = 0;
  return () => unit(mix(count++), base);
}

export function choose<T>(items: readonly T[], value: number, salt = 0): T {
  return items[mix(value, salt) % items.length] as T;
}

export function mixText(text: string): number {
  let value = 0;
  for (let index = 0; index < text.length; index++) value = mix(value, text.charCodeAt(index));
  return value;
}
