// What the benchmark searches: our simulator, or a service of yours on loopback behind a counting proxy.
import { once } from "node:events";
import { createServer, request as forward } from "node:http";
import type { AddressInfo } from "node:net";
import { readUniverse } from "../lib/input/companies/universe.js";
import { isLoopback } from "../lib/paying/proxy.js";
import { type SimulatorOptions, startSimulator } from "../simulator/index.js";
import type { TrueChunk } from "../simulator/score.js";

export const TEXT = "shipping disruption";

export interface Service {
  name: string;
  env: { BIGDATA_API_BASE_URL: string; BIGDATA_API_KEY: string };
  ids: string[];
  startDate: string;
  endDate: string;
  /** Absent where the right answer is not known. */
  truth?(): TrueChunk[];
  /** Requests and units since the last call. */
  takeCounts(): { requests: number; units: number };
  close(): Promise<void>;
}

export async function simulated(options: SimulatorOptions): Promise<Service> {
  const simulator = await startSimulator(options);
  return {
    ...simulator,
    name: options.scenario ?? "small",
    env: { BIGDATA_API_BASE_URL: simulator.url, BIGDATA_API_KEY: simulator.apiKey },
    ids: simulator.companies.map(({ id }) => id).sort(),
    takeCounts() {
      const { requests, units } = simulator.ledger();
      simulator.resetLedger();
      return { requests, units };
    },
  };
}

export async function external(
  options: Record<"url" | "key" | "universe" | "startDate" | "endDate", string>,
): Promise<Service> {
  const target = new URL(options.url);
  if (!isLoopback(target.hostname))
    throw new Error("The benchmark spends without limit, so --url must be on loopback.");
  let counts = { requests: 0, units: 0 };
  const proxy = createServer((request, response) => {
    counts.requests++;
    const upstream = forward(
      new URL(request.url ?? "/", target),
      { method: request.method, headers: request.headers, agent: false },
      (reply) => {
        const parts: Buffer[] = [];
        reply.on("data", (part) => parts.push(part)).on("error", () => response.destroy());
        reply.on("end", () => {
          const body = Buffer.concat(parts);
          const at = body.lastIndexOf('"api_query_units"');
          counts.units += at < 0 ? 0 : Number(/[\d.]+/.exec(body.toString("latin1", at, at + 60))?.[0]);
        });
        reply.pipe(response.writeHead(reply.statusCode ?? 502, reply.headers));
      },
    );
    request.pipe(upstream.on("error", () => response.destroy()));
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  return {
    ...options,
    name: "external",
    env: {
      BIGDATA_API_BASE_URL: `http://127.0.0.1:${(proxy.address() as AddressInfo).port}`,
      BIGDATA_API_KEY: options.key,
    },
    ids: (await readUniverse(options.universe)).ids,
    takeCounts() {
      const taken = counts;
      counts = { requests: 0, units: 0 };
      return taken;
    },
    close: async () => proxy.close().closeAllConnections(),
  };
}
