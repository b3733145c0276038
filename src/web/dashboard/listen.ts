// Opens the dashboard's ports.
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer, type RequestListener, type Server } from 'node:http';
import { type AddressInfo, isIPv6 } from 'node:net';
import { hostname, networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { IrisError, messageOf, systemCode } from '../../base/errors.ts';
import { tryLookup, tryOrLog } from '../../base/ignored.ts';
import { dashboardFault, isLoopback } from '../../config/dashboard.ts';
import type { Config } from '../../config/types.ts';
import { isLocalName, LOOPBACK } from '../guard.ts';
import type { Site } from './routes.ts';

export interface Listening {
  url: string;
  servers: Server[];
}

type Serve = (site: Pick<Site, 'scheme' | 'isOwnName'>) => RequestListener;

const bare = (name: string): string => name.replace(/^\[|\]$/g, '').toLowerCase();
const inUrl = (name: string): string => (isIPv6(name) ? `[${name}]` : name);
const isAnyAddress = (host: string): boolean => host === '0.0.0.0' || host === '::';

const ownNames = (): string[] => [
  ...[hostname().toLowerCase(), `${hostname().toLowerCase().replace(/\..*/, '')}.local`],
  ...Object.values(networkInterfaces()).flatMap((addresses = []) => addresses.map(({ address }) => address)),
];

export function closeAll(servers: Server[]): void {
  for (const server of servers) server.close().closeAllConnections();
}

/** A browser may take `localhost` for either address, so the port must be ours on both. */
async function listenOn(host: string, port: number, create: () => Server): Promise<Server[]> {
  const first = create();
  await once(first.listen(port, host === 'localhost' ? LOOPBACK : host), 'listening');
  if (host !== 'localhost') return [first];
  const second = create();
  try {
    await once(second.listen((first.address() as AddressInfo).port, '::1'), 'listening');
    return [first, second];
  } catch (error) {
    if (systemCode(error) !== 'EADDRINUSE') return [first];
    closeAll([first]);
    throw error;
  }
}

/** With a port that cannot be had it takes the last hub's, so that a page which is open finds it, and else any. */
async function listenNear(
  host: string,
  port: number,
  memory: string,
  create: () => Server,
): Promise<[Server[], number]> {
  const last = Number(tryLookup("reading the dashboard's last port", () => readFileSync(memory, 'utf8')));
  let failure: unknown;
  for (const candidate of [...[port, last].filter(Boolean), 0, 0]) {
    try {
      const servers = await listenOn(host, candidate, create);
      const { port: got } = (servers[0] as Server).address() as AddressInfo;
      if (got !== port && got !== last)
        tryOrLog("saving the dashboard's port", () => writeFileSync(memory, String(got)));
      return [servers, got];
    } catch (error) {
      failure = error;
    }
  }
  const hint = 'Set dashboard.host to localhost, or to an address of this machine.';
  throw new IrisError('config_invalid', `The dashboard cannot listen on ${host}: ${messageOf(failure)}`, hint);
}

export async function listen(config: Config, folder: string, serve: Serve): Promise<Listening> {
  const { dashboard, file } = config;
  const fault = dashboardFault(dashboard);
  if (fault) throw new IrisError('config_invalid', `${file}: dashboard.${fault.key}: ${fault.message}`, fault.hint);
  const host = bare(dashboard.host);
  const listening: Listening = { url: '', servers: [] };
  const open = async (
    site: Parameters<Serve>[0],
    on: string,
    port: number,
    create: (handle: RequestListener) => Server,
  ): Promise<void> => {
    const handle = serve(site);
    const [servers, got] = await listenNear(on, port, join(folder, `${site.scheme}-port`), () => create(handle));
    listening.servers.push(...servers);
    listening.url = `${site.scheme}://${inUrl(isAnyAddress(on) ? hostname().toLowerCase() : on)}:${got}`;
  };
  try {
    if (dashboard.http || !dashboard.https) {
      const local = isLoopback(host) ? host : 'localhost';
      await open(
        { scheme: 'http', isOwnName: (name) => isLocalName(name) || name === local },
        local,
        dashboard.http,
        createServer,
      );
    }
    if (!dashboard.https) return listening;
    const [{ loadCertificate }, https] = await Promise.all([import('./certificate.ts'), import('node:https')]);
    const named = isAnyAddress(host) ? hostname().toLowerCase() : host;
    const others = (): string[] => (isLoopback(host) ? [] : ownNames());
    const { cert, key, covers } = await loadCertificate(
      config,
      folder,
      [named],
      ['localhost', LOOPBACK, '::1', ...others()],
    );
    const isOwnName = (name: string): boolean =>
      isLocalName(name) || bare(name) === named || covers(bare(name)) || others().includes(bare(name));
    await open({ scheme: 'https', isOwnName }, host, dashboard.https, (handle) =>
      https.createServer({ cert, key }, handle),
    );
    return listening;
  } catch (error) {
    closeAll(listening.servers);
    throw error;
  }
}
