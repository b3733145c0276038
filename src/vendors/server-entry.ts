// An MCP server's entry in a client's settings file.
import { isRecord } from '../base/json.ts';

/** The name under which Iris registers itself with a client. */
export const IRIS_SERVER = 'iris';

export interface StdioEntry {
  type: 'stdio';
  command: string;
  args: string[];
  env?: Record<string, string>;
}

/** How a client reaches an MCP server, in Iris's own terms. */
export type ServerEntry = StdioEntry | { type: 'http'; url: string; headers?: Record<string, string> };

/** An entry as written in a client's file. Each client has its own keys, and the readers below accept them all. */
export type RawEntry = Record<string, unknown>;

export const commandLineOf = ({ command, args }: RawEntry): string[] =>
  [command, args].flat().filter((argument) => typeof argument === 'string');

export const urlOf = ({ url, httpUrl }: RawEntry): string | undefined =>
  [httpUrl, url].find((value) => typeof value === 'string');

export function variablesOf({ env, environment }: RawEntry): Record<string, unknown> {
  const variables = env ?? environment;
  return isRecord(variables) ? { ...variables } : {};
}
