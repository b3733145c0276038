// Sends a command's requests to the hub over its socket.
import { IrisError } from '../base/errors.ts';
import { jsonLine, parseRecord } from '../base/json.ts';
import type { Paths } from '../base/paths.ts';
import { connect, type Link, tryConnect } from './connect.ts';
import type { ControlCommand, HubLine, HubStatus, Request } from './protocol.ts';

/**
 * Sends one request, and resolves to the reply once the link has closed. Resolves to undefined if the hub left for an
 * upgrade without acting on the request.
 */
export function sendRequest(link: Link, body: Request, onLine?: (line: HubLine) => void): Promise<object | undefined> {
  const received: HubLine = {};
  const isStopRequest = 'control' in body && body.control === 'stop';
  return new Promise((resolve, reject) => {
    link.listen((text) => {
      const line: HubLine = parseRecord(text) ?? {};
      Object.assign(received, line);
      onLine?.(line);
      // A hub that was asked to stop closes the link itself, once it has finished stopping.
      if (line.reply && !isStopRequest) link.socket.destroy();
    });
    link.socket.on('close', () => {
      if (received.reply || received.goodbye === 'upgrade') return resolve(received.reply);
      const hint = received.jobId ? `The job is kept: see \`iris job ${received.jobId}\`.` : 'Try again.';
      reject(new IrisError('interrupted', 'The hub stopped before it replied.', hint));
    });
    link.socket.write(jsonLine(body));
  });
}

/** Sends a control command to the hub, or returns undefined if none is running. Never starts or upgrades a hub. */
export async function sendControl(paths: Paths, command: ControlCommand): Promise<HubStatus | undefined> {
  const link = await tryConnect(paths, { kind: 'cli', directory: paths.home });
  if (!link) return undefined;
  const reply = (await sendRequest(link, { control: command })) as HubStatus | { error: IrisError } | undefined;
  if (reply && 'error' in reply) throw IrisError.from(reply.error);
  return reply;
}

/** `login` returns the URL that logs a browser in, and `logout` logs all browsers out. Starts the hub if necessary. */
export async function controlDashboardLogin(paths: Paths, command: 'login' | 'logout'): Promise<string> {
  // There is no reply if the hub is being upgraded. The request is then sent again, to its successor.
  while (true) {
    const link = await connect(paths, { kind: 'cli', directory: paths.home });
    const reply = (await sendRequest(link, { control: command })) as { link?: string; error?: IrisError } | undefined;
    if (reply?.error) throw IrisError.from(reply.error);
    if (reply) return reply.link ?? '';
  }
}

export const delegatedForbiddenError = (command: string): IrisError =>
  new IrisError(
    'forbidden',
    `An agent that Iris started cannot run \`iris ${command}\`.`,
    'It can run ask, notify, inbox, job, cancel, teams and mcp.',
  );

/** Throws when this process belongs to an agent that the running hub started. */
export async function refuseDelegated(paths: Paths, command: string): Promise<void> {
  const link = await tryConnect(paths, { kind: 'cli', directory: paths.home });
  link?.socket.destroy();
  if (link?.welcome.delegated) throw delegatedForbiddenError(command);
}
