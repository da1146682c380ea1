// What surrounds every command: the environment, output, errors and the exit status.
import { once } from "node:events";
import type { Env } from "../../lib/basics/env.js";
import { codeOf, InputError, messageOf } from "../../lib/basics/errors.js";
import { readEnvSettings } from "../../lib/input/env-settings.js";
import type { Service } from "../../lib/lake/screens.js";
import { type ClientOptions, Context } from "../context.js";
import { printable } from "../format.js";

export type Flags = Record<string, unknown> & { data?: string; json?: boolean };

export interface Invocation {
  args: string[];
  /** The command's own flags, without `--data` and `--json`. */
  flags: Record<string, unknown>;
  json: boolean;
  /** Opens a context that is closed when the command ends. `--data` overrides `options.data`. */
  open(options?: ClientOptions, service?: Service): Context;
  /** Prints `value` under `--json`, and the lines otherwise. */
  print(value: unknown, lines: () => string[]): void;
}

/** Returns the exit status; nothing means 0. */
// biome-ignore lint/suspicious/noConfusingVoidType: most handlers end without a return statement
export type Handler = (invocation: Invocation) => Promise<number | void>;

export const log = (line: string): void => void process.stderr.write(`${printable(line)}\n`);

export async function write(text: string): Promise<void> {
  if (!process.stdout.write(text)) await once(process.stdout, "drain");
}

export async function invoke(
  load: () => Promise<Handler>,
  args: string[],
  { data, json = false, ...flags }: Flags,
): Promise<void> {
  const contexts: Context[] = [];
  let env: Env = process.env;
  const open: Invocation["open"] = (options, service) => {
    const context = new Context({ log, env, ...options, data: data ?? options?.data }, service);
    contexts.push(context);
    return context;
  };
  const print: Invocation["print"] = (value, lines) => {
    process.stdout.write(`${json ? JSON.stringify(value) : lines().map(printable).join("\n")}\n`);
  };
  try {
    env = await loadEnvFile();
    if (process.env.SMART_BATCHING_READERS)
      await (await import("../../lib/documents/own-readers.js")).registerReadersIn(process.env);
    process.exitCode = (await (await load())({ args, flags, json, open, print })) ?? 0;
  } catch (error) {
    if (codeOf(error) !== "EPIPE") {
      log(`Error: ${messageOf(error)}`);
      process.exitCode = error instanceof InputError ? 2 : 1;
    }
  } finally {
    for (const context of contexts) await context.close();
  }
}

async function loadEnvFile(): Promise<Env> {
  const { variables, addresses, warnings } = readEnvSettings(".env", process.env);
  for (const warning of warnings) log(warning);
  Object.assign(process.env, variables);
  if (variables.NODE_EXTRA_CA_CERTS) {
    const { trustAuthoritiesIn } = await import("../../lib/system/trust.js");
    trustAuthoritiesIn(variables.NODE_EXTRA_CA_CERTS, log);
  }
  if (Object.keys(addresses).length === 0) return process.env;
  // Inherited, so that an address is found by its name, but is not listed among what other programs are started with.
  return Object.assign(Object.create(addresses), process.env);
}

/** Calls `first` on Ctrl-C, SIGTERM or SIGHUP. A later Ctrl-C or SIGTERM ends the process at once. */
export function onInterrupt(first: () => void): void {
  let firstAt: number | undefined;
  const handle = (signal: NodeJS.Signals): void => {
    // npm passes on the Ctrl-C that the terminal has already sent. A hang-up comes from the shell and from the system.
    if (firstAt !== undefined && Date.now() - firstAt > 300 && signal !== "SIGHUP") process.exit(130);
    if (firstAt !== undefined) return;
    firstAt = Date.now();
    first();
  };
  process.on("SIGINT", handle).on("SIGTERM", handle).on("SIGHUP", handle);
}
