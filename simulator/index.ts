// A stand-in for the API on loopback, for the demo, the tests and the benchmarks. Its delays and texts are invented.
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../lib/basics/errors.js";
import type { InventedCompany } from "./companies.js";
import { type Ledger, Meter } from "./meter.js";
import { mixText, seeded, unit } from "./random.js";
import { endpointOf, Routes } from "./routes.js";
import type { TrueChunk } from "./score.js";
import { type Answer, DEFAULT_SETTINGS, failure, type Settings } from "./settings.js";
import { type Question, truthOf } from "./truth.js";
import { type Extra, SCENARIOS, type Shape, World } from "./world.js";

const API_KEY = "simulator-key";

export type SimulatorOptions = Partial<Shape & Settings> & {
  scenario?: keyof typeof SCENARIOS;
  seed?: number;
  port?: number;
};

export interface Simulator {
  url: string;
  apiKey: string;
  /** Busiest first. */
  companies: InventedCompany[];
  startDate: string;
  endDate: string;
  set(changes: Partial<Settings>): void;
  add(extras: Extra[]): void;
  ledger(): Ledger;
  resetLedger(): void;
  /** What a complete search of an honest service must return now. */
  truth(question?: Question): TrueChunk[];
  close(): Promise<void>;
}

export async function startSimulator({
  scenario = "small",
  seed = 1,
  port = 0,
  ...options
}: SimulatorOptions = {}): Promise<Simulator> {
  const world = new World({ ...SCENARIOS[scenario], ...options }, seed);
  const settings = { ...DEFAULT_SETTINGS, ...options };
  const meter = new Meter(settings, API_KEY, seeded(seed + 1));
  const routes = new Routes(world, settings, meter);
  let inFlight = 0;

  function send(response: ServerResponse, { status, body, headers }: Answer): void {
    meter.count("byStatus", status);
    const isText = typeof body === "string";
    response.sendDate = false;
    if (settings.clock) response.setHeader("date", new Date(settings.clock()).toUTCString());
    response.writeHead(status, { "content-type": isText ? "text/html" : "application/json", ...headers });
    response.end(isText ? body : JSON.stringify(body));
  }

  async function handle(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { url: path = "", method = "GET", headers } = request;
    const text = Buffer.concat(await request.toArray()).toString();
    const seen = { endpoint: endpointOf(path), path, headers, body: parseOrKeep(text) };
    const isApi = seen.endpoint !== "signed";
    if (isApi) meter.ledger.requests++;
    meter.count("byEndpoint", seen.endpoint);
    const early = (await settings.intercept(seen)) ?? (isApi ? meter.admit(headers["x-api-key"]) : undefined);
    if (early) return send(response, early);

    const answer = routes.answer(seen, method, text);
    meter.ledger.peakInFlight = Math.max(meter.ledger.peakInFlight, ++inFlight);
    if (settings.latency > 0) await sleep(settings.latency * (answer.delayMs ?? 0) * (0.7 + 0.6 * unit(mixText(text))));
    inFlight--;
    if (!isApi || !meter.cuts()) return send(response, answer);
    meter.count("byStatus", "cut");
    response.write(JSON.stringify(answer.body).slice(0, 20), () => response.destroy());
  }

  const server = createServer((request, response) => {
    handle(request, response).catch((error: unknown) => send(response, failure(500, messageOf(error))));
  });
  await once(server.listen(port, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    apiKey: API_KEY,
    companies: world.companies,
    startDate: world.shape.startDate,
    endDate: world.shape.endDate,
    set: (changes) => void Object.assign(settings, changes),
    add: (extras) => world.add(extras),
    ledger: () => meter.ledger,
    resetLedger: () => meter.reset(),
    truth(question = {}) {
      const { withholdLate, lateReleased, today } = settings;
      return truthOf(world, { withholdLate, lateReleased, today }, question);
    },
    async close() {
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
    },
  };
}

function parseOrKeep(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}
