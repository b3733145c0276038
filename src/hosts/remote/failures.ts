// Explains why a host could not be reached. ssh exits with 255 for every cause, so only its stderr tells them apart.
import { IrisError } from '../../base/errors.ts';
import { clip } from '../../base/text.ts';

export class LoginRefusedError extends IrisError {}

export interface ConnectionTarget {
  name: string;
  /** The command that a person can run to try the connection. */
  manualCommand: string;
  isSsh: boolean;
}

const NO_ROUTE =
  /could not resolve|connection (refused|timed out)|operation timed out|no route to host|network is unreachable|open failed|stdio forwarding failed/i;

const nonEmptyLines = (stderr: string): string[] => stderr.split(/[\r\n]+/).filter((line) => line.trim());

export const summarizeStderr = (stderr: string): string => clip(nonEmptyLines(stderr).slice(-3).join(' '), 500);

export const unreachableError = (message: string, hint: string): IrisError =>
  new IrisError('host_unreachable', message.trim(), hint);

export function explainConnectFailure({ name, manualCommand, isSsh }: ConnectionTarget, stderr: string): IrisError {
  const findLine = (pattern: RegExp): string | undefined => nonEmptyLines(stderr).find((text) => pattern.test(text));
  if (!isSsh) {
    const hint = `Try \`${manualCommand} sh\`. It must forward stdin (-i), and must not request a terminal (-t).`;
    return unreachableError(`\`${name}\` did not start a shell. ${summarizeStderr(stderr)}`, hint);
  }
  if (findLine(/host identification has changed|host key for .* has changed/i)) {
    const hint = `If the host was reinstalled, \`${manualCommand}\` shows how to remove the old key. If not, do not trust it.`;
    return unreachableError(`The host key of ${name} has changed.`, hint);
  }
  if (findLine(/host key verification failed/i)) {
    return unreachableError(
      `The host key of ${name}, or of a jump host on the way, is unknown.`,
      `Run \`${manualCommand}\` once, check the fingerprint and accept it.`,
    );
  }
  const refusal = findLine(/permission denied \(|too many authentication failures/i);
  if (refusal) {
    const hint = `Iris cannot type a password. Load a key that it accepts with ssh-add, or set remoteOptions.identity and passphrase. Try \`${manualCommand}\`.`;
    return new LoginRefusedError('host_unreachable', `The login to ${name} was refused. ${refusal}`, hint);
  }
  const cause = findLine(NO_ROUTE);
  if (cause) {
    const hint = 'Check its name and port, your network or VPN, and that sshd runs there.';
    return unreachableError(`There is no route to ${name}: ${cause}`, hint);
  }
  return unreachableError(`${name} did not start a shell. ${summarizeStderr(stderr)}`, `Try \`${manualCommand} sh\`.`);
}

export const linkLostError = (name: string, reason: string): IrisError =>
  unreachableError(
    `The link to ${name} was lost. ${reason}`,
    'The job was not run again. Check what it had done; the next message reconnects and resumes the conversation.',
  );
