// The embedded server's parent. It belongs to no command, and stops the server when the last of them has gone, even
// by SIGKILL. Arguments: the directory, then the server's command line. It is given the server's lock as descriptor 3.
import { spawn } from "node:child_process";
import { writeFileSync } from "node:fs";
import { tryLock } from "../../lib/storage/lock.js";
import { filesIn } from "./files.js";

const [directory = "", binary = "", ...args] = process.argv.slice(2);
const files = filesIn(directory);
const server = spawn(binary, args, { stdio: ["ignore", 1, 2, 3], windowsHide: true });
server.on("close", () => process.exit());
server.on("error", (error) => console.error(error.message));
writeFileSync(files.pid, String(server.pid ?? ""));

const watch = setInterval(() => {
  // The lock is kept until this process ends, so that nobody joins a server that is about to stop.
  if (!tryLock(files.usersLock)) return;
  clearInterval(watch);
  server.kill("SIGKILL");
}, 500);
