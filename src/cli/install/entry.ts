// Builds the MCP server entry through which a client reaches Iris, over stdio or HTTP.
import which from 'which';
import { locatePaths, type Paths, realPath } from '../../base/paths.ts';
import { release } from '../../base/release.ts';
import type { ServerEntry, StdioEntry } from '../../vendors/server-entry.ts';

/**
 * Returns the path of the running Node, preferring its link on the PATH: Homebrew's link survives an upgrade, and the
 * link's target does not.
 */
function findStableNodePath(): string {
  const onPath = which.sync('node', { nothrow: true });
  // fnm's links, in its "multishells" folder, last only as long as one shell.
  if (!onPath || onPath.includes('multishells')) return release.node;
  return realPath(onPath) === realPath(release.node) ? onPath : release.node;
}

/** Uses absolute paths, because a client that was started from the desktop has a minimal PATH. */
export function stdioEntry(paths: Paths): StdioEntry {
  // Only paths that differ from their defaults are set.
  const env: Record<string, string> = {};
  if (paths.home !== locatePaths({}).home) env.IRIS_HOME = paths.home;
  if (paths.config !== locatePaths({ IRIS_HOME: paths.home }).config) env.IRIS_CONFIG_PATH = paths.config;

  const entry: StdioEntry = { type: 'stdio', command: findStableNodePath(), args: [release.entry, 'mcp'] };
  return Object.keys(env).length > 0 ? { ...entry, env } : entry;
}

export const httpEntry = (url: string, token: string): ServerEntry => ({
  type: 'http',
  url,
  headers: { Authorization: `Bearer ${token}` },
});
