import { IrisError } from '../base/errors.ts';
import { jsonLine, parseRecord } from '../base/json.ts';
import type { Paths } from '../base/paths.ts';
import { connect, type Link, tryConnect } from './connect.ts';
import type { Control, HubLine, HubStatus, Request } from './protocol.ts';

/** Sends one request, and settles when the hub has closed the link. Nothing: it left for an upgrade without acting. */
export function request(link: Link, body: Request, onLine?: (line: HubLine) => void): Promise<object | undefined> {
  const heard: HubLine = {};
  return new Promise((resolve, reject) => {
    link.listen((text) => {
      const line: HubLine = parseRecord(text) ?? {};
      Object.assign(heard, line);
      onLine?.(line);
      // A hub that was asked to stop closes the link itself, as its last act.
      if (line.reply && !('control' in body && body.control === 'stop')) link.socket.destroy();
    });
    link.socket.on('close', () => {
      if (heard.reply || heard.goodbye === 'upgrade') return resolve(heard.reply);
      const hint = heard.jobId ? `The job is kept: see \`iris job ${heard.jobId}\`.` : 'Try again.';
      reject(new IrisError('interrupted', 'The hub stopped before it replied.', hint));
    });
    link.socket.write(jsonLine(body));
  });
}

/** Talks to the hub if one is running. It starts none, and replaces none. */
export async function control(paths: Paths, command: Control): Promise<HubStatus | undefined> {
  const link = await tryConnect(paths, { kind: 'cli', directory: paths.home });
  const reply = link && ((await request(link, { control: command })) as HubStatus | { error: IrisError } | undefined);
  if (reply && 'error' in reply) throw IrisError.from(reply.error);
  return reply;
}

/** Gives the link that logs a browser in, or logs all of them out. Starts the hub if need be. */
export async function unlockDashboard(paths: Paths, command: 'login' | 'logout'): Promise<string> {
  for (;;) {
    const link = await connect(paths, { kind: 'cli', directory: paths.home });
    const reply = (await request(link, { control: command })) as { link?: string; error?: IrisError } | undefined;
    if (reply?.error) throw IrisError.from(reply.error);
    if (reply) return reply.link ?? '';
  }
}

export const notForDelegated = (command: string): IrisError =>
  new IrisError(
    'forbidden',
    `An agent that Iris started cannot run \`iris ${command}\`.`,
    'It can run ask, notify, inbox, job, cancel, teams and mcp.',
  );

/** Throws when this process belongs to an agent that the running hub started. */
export async function refuseDelegated(paths: Paths, command: string): Promise<void> {
  const link = await tryConnect(paths, { kind: 'cli', directory: paths.home });
  link?.socket.destroy();
  if (link?.welcome.delegated) throw notForDelegated(command);
}
