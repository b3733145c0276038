// Finds out how long a running Codex waits for one of Iris's tools. Codex does not tell its MCP servers.
import { homedir } from 'node:os';
import { join } from 'node:path';
import { parse as parseToml } from 'smol-toml';
import { tryLookup } from '../../base/ignored.ts';
import { isRecord } from '../../base/json.ts';
import { localReader } from '../../base/local-disk.ts';
import { selfAndParents } from '../../base/paths.ts';
import { readTextFile } from '../../base/text-file.ts';
import { ancestry, commandLineOf } from '../../hosts/ancestry.ts';
import { IRIS_SERVER } from '../server-entry.ts';
import type { CallOrigin } from '../tui.ts';

const DEFAULT_TIMEOUT_SECONDS = 300;
const MAX_CONFIG_BYTES = 1024 * 1024;

/** Iris's entry in a config file, if the file has one. */
function readEntry(file: string): Record<string, unknown>[] {
  const servers = tryLookup(
    "reading Codex's config",
    () => parseToml(readTextFile(file, MAX_CONFIG_BYTES)?.text ?? '').mcp_servers,
  );
  const entry = isRecord(servers) ? servers[IRIS_SERVER] : undefined;
  return isRecord(entry) ? [entry] : [];
}

/** The config of the user, of each profile and of the project. */
function listConfigFiles({ variables, directory }: CallOrigin): string[] {
  const home = variables.CODEX_HOME || join(homedir(), '.codex');
  const ownFiles = localReader.list(home).filter((name) => name.endsWith('config.toml'));
  const projectFolders = directory ? selfAndParents(directory) : [];
  return [
    ...ownFiles.map((name) => join(home, name)),
    ...projectFolders.map((folder) => join(folder, '.codex', 'config.toml')),
  ];
}

/** The values given with `-c` to the Codex that started `iris mcp`. */
function readOverrides(pid: number | undefined): number[] {
  const commandLines = pid ? ancestry(pid).map(commandLineOf) : [];
  return [...commandLines.join(' ').matchAll(/tool_timeout_sec"?\s*=\s*([\d.]+)/g)].map((match) => Number(match[1]));
}

/** The shortest timeout that may apply. Undefined when Iris's entry is not found, and so nothing is known. */
export function findToolTimeoutMs(origin: CallOrigin): number | undefined {
  const entries = listConfigFiles(origin).flatMap(readEntry);
  const configured = entries.map((entry) => entry.tool_timeout_sec).filter((value) => typeof value === 'number');
  const seconds = [...configured, ...readOverrides(origin.pid)];
  if (seconds.length > 0) return Math.min(...seconds) * 1000;
  return entries.length > 0 ? DEFAULT_TIMEOUT_SECONDS * 1000 : undefined;
}
