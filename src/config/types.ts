// The config and its teams as the rest of Iris sees them: checked, and with defaults applied.
import type { ConfigFile, OVERRIDABLE, Settings, TeamEntry } from './schema.ts';

export type Overridable = Pick<Settings, (typeof OVERRIDABLE)[number]>;

export interface Team extends Omit<TeamEntry, keyof Overridable>, Overridable {
  name: string;
  agent: string;
  /** False for a directory that is not in the config and was addressed by its path. */
  configured: boolean;
  /** Set for the supervisor's teams, which get only Iris's own tools and the tools of these MCP servers. */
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
