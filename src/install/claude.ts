// Iris's entry among Claude Code's user-wide MCP servers.

import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { type ParseError, parse, printParseErrorCode } from 'jsonc-parser';
import { editTextFile } from '../base/edit-file.ts';
import { IrisError } from '../base/errors.ts';
import { isRecord } from '../base/json.ts';
import { readTextFile } from '../base/text-file.ts';
import type { ServerEntry } from './entry.ts';
import { removeProperty, setProperty } from './jsonc.ts';

const KEY = ['mcpServers', 'iris'];
/** The file also holds Claude Code's history of projects, and grows large. */
const MAX_BYTES = 256 * 1024 * 1024;

export const claudeSettingsFile = (): string => join(process.env.CLAUDE_CONFIG_DIR || homedir(), '.claude.json');

function serversIn(file: string, text: string): Record<string, unknown> {
  const errors: ParseError[] = [];
  const root: unknown = parse(text, errors, { allowTrailingComma: true, allowEmptyContent: true }) ?? {};
  const servers = isRecord(root) ? (root.mcpServers ?? {}) : undefined;
  const [error] = errors;
  if (!error && isRecord(servers)) return servers;
  const fault = error
    ? `${file}:${text.slice(0, error.offset).split('\n').length}: this is not valid JSON (${printParseErrorCode(error.error)}).`
    : `${file} does not hold an object with mcpServers.`;
  throw new IrisError('config_invalid', fault, 'Iris has left the file alone. Mend it, and try again.');
}

export function claudeEntry(): unknown {
  const file = claudeSettingsFile();
  return serversIn(file, readTextFile(file, MAX_BYTES)?.text ?? '').iris;
}

/** Sets or removes the entry, and leaves every other byte of the file as it is. Says whether that changed anything. */
export async function setClaudeEntry(entry: ServerEntry | undefined): Promise<boolean> {
  const file = claudeSettingsFile();
  if (!entry && !existsSync(file)) return false;
  return editTextFile(file, MAX_BYTES, (existing) => {
    const text = existing?.trim() ? existing : '{}\n';
    if (JSON.stringify(serversIn(file, text).iris) === JSON.stringify(entry)) return undefined;
    return entry ? setProperty(text, KEY, entry) : removeProperty(text, KEY);
  });
}
