// The two ways to give a command: `command` for its result, and `launch` for a process to watch or to signal.
import { fork, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { onTestFailed, onTestFinished } from "vitest";

export const BIN = resolve("dist/client/bin.js");
const HOST = resolve("test/support/command-host.mjs");

/** The environment without the developer's own key, cluster and data directory. */
export const cleanEnv = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(BIGDATA|OPENAI|SMART_BATCHING|TEMPORAL(?!_CLI_PATH))_/.test(name)),
);

/** Variables that a process reads only once, or whose effect it keeps. */
const LASTING = /^(TZ|PATH|HOME|LANG|LC_.*|NODE_.*|XDG_CACHE_HOME|SMART_BATCHING_READERS|npm_.*|.*_proxy)$/i;

const idleHosts = [];

/**
 * Runs a command to its end. Loading the product takes longer than most commands, so it runs in a process that has
 * served others, unless its settings need a fresh one.
 */
export async function command(args, { cwd, env = {} }) {
  const needsFreshProcess = Object.keys(env).some((name) => LASTING.test(name)) || existsSync(join(cwd, ".env"));
  if (needsFreshProcess) return launch(args, { cwd, env }).ended;

  const host = idleHosts.pop() ?? startHost();
  const output = { stdout: "", stderr: "" };
  let code: number | undefined;
  const ended = new Promise<number>((end) => {
    host.on("message", (message) => {
      if (message.stream) output[message.stream] += message.text;
      else end(message.code);
    });
    host.stderr.on("data", (text) => {
      output.stderr += text;
    });
    host.once("close", end);
  });
  onTestFinished(async () => {
    if (code === undefined) host.kill("SIGKILL");
    await ended;
  });
  tellIfTestFails(args, output, () => code);

  host.send({ args: args.map(String), cwd, env: { ...cleanEnv, ...env } });
  code = await ended;
  host.removeAllListeners("message").removeAllListeners("close").stderr.removeAllListeners("data");
  // A command that failed may have left work behind, which only the end of its process stops.
  if (code === 1) host.kill("SIGKILL");
  else if (host.connected) idleHosts.push(host);
  return resultOf(code, output);
}

/** It ends with this process, and does not keep it alive. */
function startHost() {
  const host = fork(HOST, {
    env: cleanEnv,
    execArgv: ["--max-semi-space-size=64"],
    stdio: ["ignore", "ignore", "pipe", "ipc"],
  });
  host.on("exit", () => {
    if (idleHosts.includes(host)) idleHosts.splice(idleHosts.indexOf(host), 1);
  });
  for (const handle of [host, host.channel, host.stderr]) handle.unref();
  return host;
}

/** Starts the built command as a process of its own, which is killed when the test ends. */
export function launch(args, { cwd, env = {} }) {
  const child = spawn(process.execPath, [BIN, ...args.map(String)], { cwd, env: { ...cleanEnv, ...env } });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  const ended = once(child, "close").then(([code]) => resultOf(code, output));
  onTestFinished(async () => {
    child.kill("SIGKILL");
    await ended;
  });
  tellIfTestFails(args, output, () => child.exitCode ?? child.signalCode);
  return { child, output, ended };
}

const resultOf = (code, output) => ({
  code,
  ...output,
  get json() {
    return JSON.parse(output.stdout || JSON.stringify(output.stderr));
  },
});

/** A wait that times out says nothing of what the command was doing. */
function tellIfTestFails(args, output, ending) {
  onTestFailed(() => console.error(`${args[0]} ended with ${ending()}:\n${output.stderr.slice(-2000)}`));
}
