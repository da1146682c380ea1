export const DAY = 86_400;

/** A stretch of UTC time in whole seconds since 1970. Both ends belong to it. */
export interface Window {
  start: number;
  end: number;
}

/** Chunks a UTC day, by `YYYY-MM-DD`. Empty days are left out. */
export type Series = Record<string, number>;

export const startOfDate = (date: string): number => Date.parse(`${date}T00:00:00Z`) / 1000;
export const startOfDay = (time: number): number => Math.floor(time / DAY) * DAY;
export const dateOf = (time: number): string => new Date(time * 1000).toISOString().slice(0, 10);
export const isWeekday = (date: string): boolean => new Date(date).getUTCDay() % 6 !== 0;
export const isoOf = (time: number): string => `${new Date(time * 1000).toISOString().slice(0, 19)}Z`;

export function windowOf(startDate: string, endDate: string): Window {
  return { start: startOfDate(startDate), end: startOfDate(endDate) + DAY - 1 };
}

export function wholeDays({ start, end }: Window): Window {
  return { start: startOfDay(start), end: startOfDay(end) + DAY - 1 };
}

export const dayCount = ({ start, end }: Window): number => (startOfDay(end) - startOfDay(start)) / DAY + 1;
export const overlaps = (a: Window, b: Window): boolean => a.start <= b.end && b.start <= a.end;

export function intersect(a: Window, b: Window): Window | undefined {
  return overlaps(a, b) ? { start: Math.max(a.start, b.start), end: Math.min(a.end, b.end) } : undefined;
}

/** The smallest window that holds all the others. */
export function span(windows: readonly Window[]): Window {
  return windows.reduce((a, b) => ({ start: Math.min(a.start, b.start), end: Math.max(a.end, b.end) }));
}

/** The window's part of each UTC day that it touches. */
export function daysOf(window: Window): Window[] {
  return Array.from({ length: dayCount(window) }, (_, index) => {
    const start = startOfDay(window.start) + index * DAY;
    return { start: Math.max(start, window.start), end: Math.min(start + DAY - 1, window.end) };
  });
}

/** Tiles a window with `parts` nearly equal ones, cut at multiples of `step` seconds. */
export function divide(window: Window, parts: number, step = 1): Window[] {
  const steps = Math.ceil((window.end - window.start + 1) / step);
  const count = Math.min(parts, steps);
  const edge = (index: number): number => window.start + Math.floor((index * steps) / count) * step;
  return Array.from({ length: count }, (_, index) => ({
    start: edge(index),
    end: Math.min(edge(index + 1) - 1, window.end),
  }));
}

/** Tiles a window with ones that start at `edges`. */
export function cutAt(window: Window, edges: readonly number[]): Window[] {
  const inside = edges.filter((edge) => edge > window.start && edge <= window.end);
  const starts = [window.start, ...new Set(inside)].sort((a, b) => a - b);
  return starts.map((start, index) => ({ start, end: (starts[index + 1] ?? window.end + 1) - 1 }));
}

/** Joins windows that touch or overlap, and sorts them. */
export function merge(windows: readonly Window[]): Window[] {
  const merged: Window[] = [];
  for (const window of windows.toSorted((a, b) => a.start - b.start)) {
    const last = merged.at(-1);
    if (last && window.start <= last.end + 1) last.end = Math.max(last.end, window.end);
    else merged.push({ ...window });
  }
  return merged;
}

export function subtract(window: Window, holes: readonly Window[]): Window[] {
  const left: Window[] = [];
  let start = window.start;
  for (const hole of merge(holes.filter((hole) => overlaps(hole, window)))) {
    if (hole.start > start) left.push({ start, end: hole.start - 1 });
    start = hole.end + 1;
  }
  if (start <= window.end) left.push({ start, end: window.end });
  return left;
}

export function countIn(series: Series, window: Window): number {
  return daysOf(window).reduce((total, day) => total + (series[dateOf(day.start)] ?? 0), 0);
}
