// Why a host could not be reached. ssh exits with 255 for all of these, and only its words tell them apart.
import { IrisError } from '../../base/errors.ts';
import { clip } from '../../base/text.ts';

export class LoginRefused extends IrisError {}

export interface Attempt {
  name: string;
  /** The command with which a person would try it. */
  byHand: string;
  isSsh: boolean;
}

const NO_ROUTE =
  /could not resolve|connection (refused|timed out)|operation timed out|no route to host|network is unreachable|open failed|stdio forwarding failed/i;

const lines = (stderr: string): string[] => stderr.split(/[\r\n]+/).filter((line) => line.trim());

export const saidIn = (stderr: string): string => clip(lines(stderr).slice(-3).join(' '), 500);

export const unreachable = (message: string, hint: string): IrisError =>
  new IrisError('host_unreachable', message.trim(), hint);

export function connectFailure({ name, byHand, isSsh }: Attempt, stderr: string): IrisError {
  const line = (pattern: RegExp): string | undefined => lines(stderr).find((text) => pattern.test(text));
  if (!isSsh) {
    const hint = `Try \`${byHand} sh\`. It must pass stdin on (-i), and ask for no terminal (-t).`;
    return unreachable(`\`${name}\` did not start a shell. ${saidIn(stderr)}`, hint);
  }
  if (line(/host identification has changed|host key for .* has changed/i)) {
    const hint = `If the host was set up anew, \`${byHand}\` shows how to remove the old key. If not, do not trust it.`;
    return unreachable(`The host key of ${name} has changed.`, hint);
  }
  if (line(/host key verification failed/i)) {
    return unreachable(
      `The host key of ${name}, or of a jump host on the way, is unknown.`,
      `Run \`${byHand}\` once, check the fingerprint and accept it.`,
    );
  }
  const refusal = line(/permission denied \(|too many authentication failures/i);
  if (refusal) {
    const hint = `Iris cannot type a password. Load a key that it accepts with ssh-add, or set remoteOptions.identity and passphrase. Try \`${byHand}\`.`;
    return new LoginRefused('host_unreachable', `The login to ${name} was refused. ${refusal}`, hint);
  }
  const cause = line(NO_ROUTE);
  return cause
    ? unreachable(
        `There is no route to ${name}: ${cause}`,
        'Check its name and port, your network or VPN, and that sshd runs there.',
      )
    : unreachable(`${name} did not start a shell. ${saidIn(stderr)}`, `Try \`${byHand} sh\`.`);
}

export const linkLost = (name: string, why: string): IrisError =>
  unreachable(
    `The link to ${name} was lost. ${why}`,
    'The job was not run again. Check what it had done; the next message reconnects and resumes the conversation.',
  );
