// Fires one night, in a process of its own, and prints what it took. Loading the program is not timed.
import { fire } from "./scheduled.js";

const [screen = "", night] = process.argv.slice(2);
const startedAt = performance.now();
const before = process.cpuUsage();
await fire(JSON.parse(screen), Number(night));
const { user, system } = process.cpuUsage(before);
const seconds = (performance.now() - startedAt) / 1000;
console.log(
  JSON.stringify({ seconds, cpuSeconds: (user + system) / 1e6, peakMb: process.resourceUsage().maxRSS / 1024 }),
);
