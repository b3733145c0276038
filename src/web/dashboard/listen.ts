// Starts the dashboard's HTTP and HTTPS servers.
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer, type RequestListener, type Server } from 'node:http';
import { type AddressInfo, isIPv6 } from 'node:net';
import { hostname, networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { IrisError, messageOf, systemCode } from '../../base/errors.ts';
import { logIgnored, tryLookup, tryOrLog } from '../../base/ignored.ts';
import { findDashboardProblem, isLoopback } from '../../config/dashboard.ts';
import type { Config } from '../../config/types.ts';
import { isLocalName, LOOPBACK } from '../guard.ts';
import type { OriginRules } from './routes.ts';

export interface Listening {
  url: string;
  servers: Server[];
}

type CreateHandler = (origin: OriginRules) => RequestListener;

const ANY_FREE_PORT = 0;

/** Lower-cases a host name, and strips the brackets from an IPv6 address. */
const normalizeHost = (name: string): string => name.replace(/^\[|\]$/g, '').toLowerCase();
const isWildcardAddress = (host: string): boolean => host === '0.0.0.0' || host === '::';
/** Returns the name by which a browser reaches a server that listens on `host`. */
const toReachableName = (host: string): string => (isWildcardAddress(host) ? hostname().toLowerCase() : host);
const getPort = (server: Server): number => (server.address() as AddressInfo).port;

function formatUrl(scheme: OriginRules['scheme'], host: string, port: number): string {
  const name = toReachableName(host);
  return `${scheme}://${isIPv6(name) ? `[${name}]` : name}:${port}`;
}

/** Returns this machine's host name, its mDNS name and its IP addresses. */
function listMachineNames(): string[] {
  const name = hostname().toLowerCase();
  const interfaces = Object.values(networkInterfaces());
  const addresses = interfaces.flatMap((entries = []) => entries.map(({ address }) => address));
  return [name, `${name.replace(/\..*/, '')}.local`, ...addresses];
}

export function closeAll(servers: Server[]): void {
  for (const server of servers) server.close().closeAllConnections();
}

/** A browser may resolve `localhost` to 127.0.0.1 or to ::1, so Iris must hold the port on both addresses. */
async function listenOn(host: string, port: number, newServer: () => Server): Promise<Server[]> {
  const primary = newServer();
  await once(primary.listen(port, host === 'localhost' ? LOOPBACK : host), 'listening');
  if (host !== 'localhost') return [primary];
  const ipv6 = newServer();
  try {
    await once(ipv6.listen(getPort(primary), '::1'), 'listening');
    return [primary, ipv6];
  } catch (error) {
    if (systemCode(error) === 'EADDRINUSE') {
      closeAll([primary]);
      throw error;
    }
    // The machine may have no IPv6.
    logIgnored("listening on the dashboard's IPv6 address", error);
    return [primary];
  }
}

/**
 * If `preferredPort` is unavailable, tries the port that an earlier hub saved in `portFile`, so that an open page can
 * reconnect, and then any free port.
 */
async function listenWithFallback(
  host: string,
  preferredPort: number,
  portFile: string,
  newServer: () => Server,
): Promise<{ servers: Server[]; port: number }> {
  const savedPort = Number(tryLookup("reading the dashboard's last port", () => readFileSync(portFile, 'utf8')));
  const knownPorts = [preferredPort, savedPort].filter(Boolean);
  let lastError: unknown;
  // A free port is tried twice, because one that is free on IPv4 may be taken on IPv6.
  for (const candidate of [...knownPorts, ANY_FREE_PORT, ANY_FREE_PORT]) {
    try {
      const servers = await listenOn(host, candidate, newServer);
      const port = getPort(servers[0] as Server);
      if (port !== preferredPort && port !== savedPort) {
        tryOrLog("saving the dashboard's port", () => writeFileSync(portFile, String(port)));
      }
      return { servers, port };
    } catch (error) {
      logIgnored('trying a port for the dashboard', error);
      lastError = error;
    }
  }
  const hint = 'Set dashboard.host to localhost, or to an address of this machine.';
  throw new IrisError('config_invalid', `The dashboard cannot listen on ${host}: ${messageOf(lastError)}`, hint);
}

/** Plain HTTP is served only on loopback, whatever host is configured. */
async function listenHttp(config: Config, folder: string, createHandler: CreateHandler): Promise<Listening> {
  const configuredHost = normalizeHost(config.dashboard.host);
  const host = isLoopback(configuredHost) ? configuredHost : 'localhost';
  const handler = createHandler({ scheme: 'http', isAllowedHost: (name) => isLocalName(name) || name === host });
  const portFile = join(folder, 'http-port');
  const { servers, port } = await listenWithFallback(host, config.dashboard.http, portFile, () =>
    createServer(handler),
  );
  return { url: formatUrl('http', host, port), servers };
}

async function listenHttps(
  config: Config,
  preferredPort: number,
  folder: string,
  createHandler: CreateHandler,
): Promise<Listening> {
  const [{ loadCertificate }, https] = await Promise.all([import('./certificate.ts'), import('node:https')]);
  const host = normalizeHost(config.dashboard.host);
  const reachableName = toReachableName(host);
  const listAliases = (): string[] => (isLoopback(host) ? [] : listMachineNames());
  const extraNames = ['localhost', LOOPBACK, '::1', ...listAliases()];
  const { cert, key, covers } = await loadCertificate(config, folder, [reachableName], extraNames);
  const isAllowedHost = (name: string): boolean => {
    const normalized = normalizeHost(name);
    return (
      isLocalName(name) || normalized === reachableName || covers(normalized) || listAliases().includes(normalized)
    );
  };
  const handler = createHandler({ scheme: 'https', isAllowedHost });
  const newServer = (): Server => https.createServer({ cert, key }, handler);
  const { servers, port } = await listenWithFallback(host, preferredPort, join(folder, 'https-port'), newServer);
  return { url: formatUrl('https', host, port), servers };
}

/** Starts the servers that the config asks for. When there are both, the returned URL is the HTTPS one. */
export async function listen(config: Config, folder: string, createHandler: CreateHandler): Promise<Listening> {
  const { dashboard, file } = config;
  const problem = findDashboardProblem(dashboard);
  if (problem) {
    throw new IrisError('config_invalid', `${file}: dashboard.${problem.key}: ${problem.message}`, problem.hint);
  }
  if (!dashboard.https) return listenHttp(config, folder, createHandler);

  const httpServers = dashboard.http ? (await listenHttp(config, folder, createHandler)).servers : [];
  try {
    const { url, servers } = await listenHttps(config, dashboard.https, folder, createHandler);
    return { url, servers: [...httpServers, ...servers] };
  } catch (error) {
    closeAll(httpServers);
    throw error;
  }
}
