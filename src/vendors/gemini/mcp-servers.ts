// Finds the MCP servers whose tools Gemini CLI lacks. Over ACP it says nothing about them.
import type { MissingServer } from '../../agents/mcp-servers.ts';
import type { LocatedProgram } from '../../agents/program.ts';
import { readTextOrEmpty } from '../../base/disk.ts';

const MAX_LOG_BYTES = 2 ** 20;
const FAILED_LINE = /\[MCP error\] .*?server '([^']+)'/;
const NEEDS_LOGIN_LINE = /MCP server '([^']+)' requires authentication/;
const CONNECTED_LINE = /Registering notification handlers for server '([^']+)'/;
/** A line of `gemini mcp list`. */
const DISCONNECTED_LINE = /^\S+ ([^:\n]+): .* - Disconnected$/gm;

/** Reads its debug log. It connects to each server twice, and the later outcome holds. */
export async function findMissingServers(program: LocatedProgram, logFile: string): Promise<MissingServer[]> {
  const log = await program.readFiles((reader) => readTextOrEmpty(reader, logFile, MAX_LOG_BYTES));
  const states = new Map<string, MissingServer['state']>();
  for (const line of log.split('\n')) {
    const failed = FAILED_LINE.exec(line)?.[1];
    const needsLogin = NEEDS_LOGIN_LINE.exec(line)?.[1];
    const connected = CONNECTED_LINE.exec(line)?.[1];
    if (failed) states.set(failed, 'failed');
    if (needsLogin) states.set(needsLogin, 'needs_login');
    if (connected) states.delete(connected);
  }
  return [...states].map(([name, state]) => ({ name, state }));
}

/** At start-up it waits ten minutes for a server. Its `mcp list` gives each five seconds. */
export async function describeSilentServers(
  program: LocatedProgram,
  env: Record<string, string>,
): Promise<string | undefined> {
  const { stdout, stderr } = await program.run(['mcp', 'list'], env);
  const names = [...`${stdout}\n${stderr}`.matchAll(DISCONNECTED_LINE)].map(([, name]) => `"${name}"`);
  return names.length > 0 ? `It waits for its MCP servers, and these do not answer: ${names.join(', ')}.` : undefined;
}
