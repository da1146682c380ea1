// Runs one command after another, each in the folder and the environment that its message names.
import { main } from "../../dist/client/cli/program.js";

for (const stream of ["stdout", "stderr"]) {
  process[stream].write = (text, ...rest) => {
    const written = rest.find((argument) => typeof argument === "function");
    process.send({ stream, text: String(text) }, () => written?.());
    return true;
  };
}

process.on("message", async ({ args, cwd, env }) => {
  process.chdir(cwd);
  for (const name of Object.keys(process.env)) delete process.env[name];
  Object.assign(process.env, env);
  process.exitCode = 0;
  await main([process.execPath, "smart-batching", ...args]);
  process.removeAllListeners("SIGINT").removeAllListeners("SIGTERM").removeAllListeners("SIGHUP");
  process.send({ code: process.exitCode });
});

process.on("disconnect", () => process.exit());
