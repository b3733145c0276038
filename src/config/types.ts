// The config and its teams as the rest of Iris sees them: checked, and with defaults applied.
import type { ConfigFile, OVERRIDABLE, Settings, TeamEntry } from './schema.ts';

export type Overridable = Pick<Settings, (typeof OVERRIDABLE)[number]>;

export interface Team extends Omit<TeamEntry, keyof Overridable>, Overridable {
  name: string;
  agent: string;
  /** False for a directory that was asked by its path. */
  configured: boolean;
  /** Set for the supervisor: besides Iris's own tools it has only those of these MCP servers. */
  onlyServers?: string[];
  /** What was ignored in the project's own `.iris` files. */
  warnings: string[];
}

export interface Config extends Omit<ConfigFile, 'teams'> {
  home: string;
  file: string;
  exists: boolean;
  teams: Team[];
  warnings: string[];
}
