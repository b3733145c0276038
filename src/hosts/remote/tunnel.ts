// Opens the reverse SSH tunnel through which a remote agent calls the hub: a port on the remote loopback interface,
// forwarded to the hub's port.
import { text } from 'node:stream/consumers';
import { settlesWithin } from '../../base/async.ts';
import { IrisError } from '../../base/errors.ts';
import { logIgnored } from '../../base/ignored.ts';
import { unreachableError } from './failures.ts';
import type { Link } from './link.ts';

/** Returns ssh's stdout, or undefined when the host refused the request. */
async function sendControlRequest(
  link: Link,
  socket: string,
  request: 'forward' | 'cancel',
  forwarding: string,
): Promise<string | undefined> {
  const child = link.transport.controlForwarding(socket, request, forwarding);
  const output = text(child.stdout).catch((error: unknown) => {
    logIgnored("reading ssh's answer to a request for a tunnel", error);
    return '';
  });
  const inTime = await settlesWithin(child.exited, link.transport.timing.connectTimeout);
  const { code } = await child.stop();
  if (link.error) throw link.error;
  if (!inTime) {
    throw unreachableError(`${link.transport.name} did not answer a request for a tunnel.`, 'Check your network.');
  }
  return code === 0 ? output : undefined;
}

/** Under `GatewayPorts yes`, sshd listens on every address, even when only loopback was requested. */
async function listensOnAllAddresses(link: Link, port: number): Promise<boolean> {
  const hex = port.toString(16).toUpperCase().padStart(4, '0');
  const script = `if [ -r /proc/net/tcp ]; then grep -qsE ': 0+:${hex} 0+:0000 0A' /proc/net/tcp /proc/net/tcp6
    else netstat -an | grep -qE '\\*[.:]${port} .*LISTEN'; fi`;
  return (await link.run(script)).code === 0;
}

/** Returns the remote port, which is any free port when `preferredPort` is 0 or taken. */
export async function openTunnel(
  link: Link,
  socket: string | undefined,
  hubPort: string,
  preferredPort = 0,
): Promise<number> {
  const { name } = link.transport;
  if (!socket) {
    const hint = 'Remove enableReverseMcp from the team, or reach it over SSH.';
    throw new IrisError('config_invalid', `enableReverseMcp needs SSH, and \`${name}\` has no tunnel.`, hint);
  }
  for (const requestedPort of new Set([preferredPort, 0])) {
    const forwarding = `127.0.0.1:${requestedPort}:127.0.0.1:${hubPort}`;
    const output = await sendControlRequest(link, socket, 'forward', forwarding);
    if (output === undefined) continue;
    // For port 0, ssh prints the port that the host chose.
    const port = requestedPort || Number.parseInt(output, 10);
    if (!(await listensOnAllAddresses(link, port))) return port;
    await sendControlRequest(link, socket, 'cancel', forwarding);
    const hint =
      'Set GatewayPorts to no or clientspecified in its sshd_config, or remove enableReverseMcp from the team.';
    throw unreachableError(
      `sshd on ${name} would open the tunnel for enableReverseMcp to its whole network, so it was closed.`,
      hint,
    );
  }
  throw unreachableError(
    `${name} forbids the port forwarding that enableReverseMcp needs.`,
    'Allow it there (AllowTcpForwarding; with PermitListen, set reverseMcpPort), or remove enableReverseMcp from the team.',
  );
}
