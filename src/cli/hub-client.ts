// How commands call operations, and take their flags from them.

import type { Command } from 'commander';
import * as z from 'zod';
import { type ErrorBody, IrisError } from '../base/errors.ts';
import { locatePaths } from '../base/paths.ts';
import { connect } from '../link/connect.ts';
import type { HubLine } from '../link/protocol.ts';
import { request } from '../link/request.ts';
import type { Operation } from '../operations/define.ts';
import { type Flags, withJson } from './flags.ts';
import { warn } from './output.ts';

const TIMES = ['timeout', 'for', 'since'];
const PLACEHOLDERS: Record<string, string> = { string: ' <text>', array: ' <a,b>', number: ' <n>', integer: ' <n>' };

/** Adds a flag for each of an operation's arguments, but those in `except`. */
export function withFlagsOf(command: Command, { input }: Operation, except: string[]): Command {
  for (const [name, schema] of Object.entries(input)) {
    if (except.includes(name)) continue;
    const { type, description, enum: choices } = z.toJSONSchema(schema);
    const value = TIMES.includes(name) ? ' <time>' : (PLACEHOLDERS[String(type)] ?? '');
    const flag = `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}${value}`;
    const help = choices ? `${description}: ${choices.join(', ')}` : description;
    if (type === 'array') {
      command.option(flag, help ?? '', (more: string, given?: string) => (given ? `${given},${more}` : more));
    } else {
      command.option(flag, help);
    }
  }
  return withJson(command);
}

/** Runs an operation in the hub, which is started if need be. A failed job is a reply; any other failure throws. */
export async function call<Reply extends object>(
  operation: Operation<string, z.ZodRawShape, Reply>,
  { from, ...input }: Flags,
  onLine?: (line: HubLine) => void,
): Promise<Reply> {
  const paths = locatePaths();
  for (;;) {
    const link = await connect(paths, { kind: 'cli', directory: process.cwd() });
    if (link.welcome.config !== paths.config) {
      warn(`The running hub reads ${link.welcome.config}, not ${paths.config}. Run \`iris stop\` to switch.`);
    }
    const reply = await request(link, { operation: operation.name, input: { ...input, fromTeam: from } }, onLine);
    if (reply && 'error' in reply && !('jobId' in reply)) throw IrisError.from(reply.error as ErrorBody);
    if (reply) return reply as Reply;
  }
}
