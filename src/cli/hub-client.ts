// Lets commands call the hub's operations, and derives a command's flags from an operation's arguments.
import type { Command } from 'commander';
import * as z from 'zod';
import { type ErrorBody, IrisError } from '../base/errors.ts';
import { locatePaths } from '../base/paths.ts';
import { connect } from '../link/connect.ts';
import type { HubLine } from '../link/protocol.ts';
import { sendRequest } from '../link/request.ts';
import type { Operation } from '../operations/define.ts';
import { type Flags, withJson } from './flags.ts';
import { canPrompt, warn } from './output.ts';

/** The arguments whose value is shown as `<time>` in the help. */
const TIME_ARGUMENTS = ['timeout', 'for', 'since'];
/** By JSON Schema type. A boolean flag takes no value, and so has no placeholder. */
const PLACEHOLDERS: Record<string, string> = { string: ' <text>', array: ' <a,b>', number: ' <n>', integer: ' <n>' };

const toKebabCase = (name: string): string => name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);

/** Makes `--tags a --tags b` the same as `--tags a,b`. */
const joinRepeated = (value: string, previous?: string): string => (previous ? `${previous},${value}` : value);

/** Adds `--json`, and a flag for each of the operation's arguments that is not in `except`. */
export function withFlagsOf(command: Command, { input }: Operation, except: string[]): Command {
  for (const [name, schema] of Object.entries(input)) {
    if (except.includes(name)) continue;
    const { type, description, enum: choices } = z.toJSONSchema(schema);
    const placeholder = TIME_ARGUMENTS.includes(name) ? ' <time>' : (PLACEHOLDERS[String(type)] ?? '');
    const flag = `--${toKebabCase(name)}${placeholder}`;
    const help = choices ? `${description}: ${choices.join(', ')}` : description;
    if (type === 'array') {
      command.option(flag, help ?? '', joinRepeated);
    } else {
      command.option(flag, help);
    }
  }
  return withJson(command);
}

/** Runs an operation in the hub, starting the hub if necessary. A failed job is returned; any other failure throws. */
export async function callOperation<Reply extends object>(
  operation: Operation<string, z.ZodRawShape, Reply>,
  { from, ...input }: Flags,
  onLine?: (line: HubLine) => void,
): Promise<Reply> {
  const paths = locatePaths();
  // A hub that exits for an upgrade sends no reply and has done nothing, so the call is repeated with the next hub.
  for (;;) {
    const link = await connect(paths, { kind: 'cli', directory: process.cwd(), canPrompt: canPrompt() });
    if (link.welcome.config !== paths.config) {
      warn(`The running hub reads ${link.welcome.config}, not ${paths.config}. Run \`iris stop\` to switch.`);
    }
    const reply = await sendRequest(link, { operation: operation.name, input: { ...input, fromTeam: from } }, onLine);
    if (reply && 'error' in reply && !('jobId' in reply)) throw IrisError.from(reply.error as ErrorBody);
    if (reply) return reply as Reply;
  }
}
