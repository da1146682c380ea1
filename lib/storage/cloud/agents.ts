// The S3 client sends its own requests, so it is given connections that follow the same proxy settings as ours.
import { type ClientRequestArgs, Agent as PlainAgent } from "node:http";
import { Agent as SecureAgent } from "node:https";
import { isIPv6, type Socket } from "node:net";
import type { Duplex } from "node:stream";
import { isSocks, proxyFor } from "../../paying/proxy.js";
import { openTunnel } from "../../paying/tunnel.js";

/** As the client's own agents have. */
const SETTINGS = { keepAlive: true, maxSockets: 50 };

export const createAgents = () => ({
  httpAgent: throughProxy(new PlainAgent(SETTINGS), "http:"),
  httpsAgent: throughProxy(new SecureAgent(SETTINGS), "https:"),
});

function throughProxy<Agent extends PlainAgent>(agent: Agent, protocol: "http:" | "https:"): Agent {
  const connectDirectly = agent.createConnection.bind(agent) as (options: object) => Socket;
  const connect = async (options: ClientRequestArgs): Promise<Socket> => {
    const host = options.host ?? "";
    const target = new URL(`${protocol}//${isIPv6(host) ? `[${host}]` : host}:${options.port}`);
    const proxy = proxyFor(target);
    if (!proxy || isSocks(proxy)) return connectDirectly(options);
    const socket = await openTunnel(proxy, target);
    return protocol === "https:" ? connectDirectly({ ...options, socket }) : socket;
  };
  agent.createConnection = (options, done) => {
    const finish = done as (error: Error | null, socket?: Duplex) => void;
    connect(options).then((socket) => finish(null, socket), finish);
    return undefined;
  };
  return agent;
}
