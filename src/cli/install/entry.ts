import which from 'which';
import { locatePaths, type Paths, realPath } from '../../base/paths.ts';
import { release } from '../../base/release.ts';
import type { ServerEntry, StdioEntry } from '../../vendors/server-entry.ts';

/** This Node, by the name on PATH if it has one: Homebrew's link outlives an upgrade, and what it points at does not. */
function stableNode(): string {
  const onPath = which.sync('node', { nothrow: true });
  // fnm's links last as long as one shell.
  return onPath && !onPath.includes('multishells') && realPath(onPath) === realPath(release.node)
    ? onPath
    : release.node;
}

/** Whole paths, since a client that a desktop launcher started has next to no PATH. */
export function stdioEntry(paths: Paths): StdioEntry {
  const env = {
    ...(paths.home !== locatePaths({}).home && { IRIS_HOME: paths.home }),
    ...(paths.config !== locatePaths({ IRIS_HOME: paths.home }).config && { IRIS_CONFIG_PATH: paths.config }),
  };
  return {
    type: 'stdio',
    command: stableNode(),
    args: [release.entry, 'mcp'],
    ...(Object.keys(env).length > 0 && { env }),
  };
}

export const httpEntry = (url: string, token: string): ServerEntry => ({
  type: 'http',
  url,
  headers: { Authorization: `Bearer ${token}` },
});
