// What `--notify` takes: a webhook's address, or `env:NAME` for a variable that holds one.
import type { Env } from "../basics/env.js";

export const variableIn = (target: string): string | undefined => /^env:([A-Za-z_]\w*)$/.exec(target)?.[1];

const isAddress = (text: string): boolean => /^https?:\/\/\S+$/i.test(text) && URL.canParse(text);

export const isTarget = (text: string): boolean => isAddress(text) || variableIn(text) !== undefined;

/** Nothing, if the variable is not set or holds no address. */
export function addressOf(target: string, env: Env): URL | undefined {
  const variable = variableIn(target);
  const text = variable ? (env[variable]?.trim() ?? "") : target;
  return isAddress(text) ? new URL(text) : undefined;
}
