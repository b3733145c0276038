// Exchanges JSON lines with an agent's process, over its stdin and stdout.
import { type Observable, Subject } from 'rxjs';
import { IrisError } from '../base/errors.ts';
import { parseRecord } from '../base/json.ts';
import { formatMegabytes, LIMITS } from '../base/limits.ts';
import { splitLines } from '../base/lines.ts';
import { type Child, describeExit } from '../hosts/host.ts';

export const withStderr = (message: string, stderr: string): string =>
  stderr ? `${message}\nThe end of its stderr:\n${stderr}` : message;

export interface Wire<Message> {
  /** Skips lines that are not JSON, such as a banner. The stream never completes: it fails when the process exits. */
  messages: Observable<Message>;
  send(message: object): void;
}

/** Half of a surrogate pair, such as a cut emoji, becomes U+FFFD. Codex never answers a line with one, and APIs reject it. */
function toWellFormedLine(message: object): string {
  return `${JSON.stringify(message, (_key, value: unknown) => (typeof value === 'string' ? value.toWellFormed() : value))}\n`;
}

/** If `findFatalError` returns an error for a line that is not JSON, the process is stopped with that error. */
export function openWire<Message>(
  child: Child,
  findFatalError?: (line: string) => IrisError | undefined,
): Wire<Message> {
  const messages = new Subject<Message>();
  let fatalError: IrisError | undefined;
  const lines = splitLines({
    maxBytes: LIMITS.agentLineBytes,
    onLine(line) {
      if (fatalError) return;
      const message = parseRecord(line);
      if (message) return messages.next(message as Message);
      fatalError = findFatalError?.(line);
      if (fatalError) void child.stop();
    },
    onOverflow() {
      const message = `The agent wrote a line of more than ${formatMegabytes(LIMITS.agentLineBytes)}, and was stopped.`;
      fatalError = new IrisError('too_large', message, 'Ask for less, or for the result to be written to a file.');
      void child.stop();
    },
  });
  child.stdout.on('data', lines.push).on('end', lines.end);
  void child.exited.then((exit) => {
    const message = withStderr(`The agent ${describeExit(exit)} before it answered.`, child.stderr());
    const hint = 'The job was not run again. Check what it had done, then ask again; `iris doctor` checks the set-up.';
    messages.error(fatalError ?? exit.linkError ?? new IrisError('agent_crashed', message, hint));
  });
  return {
    messages,
    send(message) {
      child.stdin.write(toWellFormedLine(message));
    },
  };
}
