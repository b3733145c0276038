// The way back: a port on the far loopback that leads to the hub's.
import { text } from 'node:stream/consumers';
import { settlesWithin } from '../../base/async.ts';
import { IrisError } from '../../base/errors.ts';
import { unreachable } from './failures.ts';
import type { Link } from './link.ts';

/** What ssh printed, or nothing when the host refused. */
async function ask(link: Link, socket: string, request: string, forward: string): Promise<string | undefined> {
  const child = link.transport.control(socket, request, forward);
  const printed = text(child.stdout).catch(() => '');
  const inTime = await settlesWithin(child.exited, link.transport.times.connectTimeout);
  const { code } = await child.stop();
  if (link.fault) throw link.fault;
  if (!inTime) {
    throw unreachable(`${link.transport.name} did not answer a request for a tunnel.`, 'Check your network.');
  }
  return code === 0 ? printed : undefined;
}

/** Under `GatewayPorts yes`, sshd listens on every address, whichever was asked for. */
async function isOpenToAll(link: Link, port: number): Promise<boolean> {
  const hex = port.toString(16).toUpperCase().padStart(4, '0');
  const script = `if [ -r /proc/net/tcp ]; then grep -qsE ': 0+:${hex} 0+:0000 0A' /proc/net/tcp /proc/net/tcp6
    else netstat -an | grep -qE '\\*[.:]${port} .*LISTEN'; fi`;
  return (await link.run(script)).code === 0;
}

/** Gives the far port. When `wanted` is taken, that is any free one. */
export async function openTunnel(link: Link, socket: string | undefined, hubPort: string, wanted = 0): Promise<number> {
  const { name } = link.transport;
  if (!socket) {
    const hint = 'Take enableReverseMcp out of the team, or reach it over SSH.';
    throw new IrisError('config_invalid', `enableReverseMcp needs SSH, and \`${name}\` has no tunnel.`, hint);
  }
  for (const asked of new Set([wanted, 0])) {
    const forward = `127.0.0.1:${asked}:127.0.0.1:${hubPort}`;
    const printed = await ask(link, socket, 'forward', forward);
    if (printed === undefined) continue;
    const port = asked || Number.parseInt(printed, 10);
    if (!(await isOpenToAll(link, port))) return port;
    await ask(link, socket, 'cancel', forward);
    const hint =
      'Set GatewayPorts to no or clientspecified in its sshd_config, or take enableReverseMcp out of the team.';
    throw unreachable(
      `sshd on ${name} would open the tunnel for enableReverseMcp to its whole network, so it was closed.`,
      hint,
    );
  }
  throw unreachable(
    `${name} forbids the port forwarding that enableReverseMcp needs.`,
    'Allow it there (AllowTcpForwarding; with PermitListen, set reverseMcpPort), or take enableReverseMcp out of the team.',
  );
}
