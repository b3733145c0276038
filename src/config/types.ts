// The config and its teams as the rest of Iris sees them: checked, and with defaults applied.
import type { Restriction } from './restrictions.ts';
import type { ConfigFile, OVERRIDABLE, Settings, TeamEntry } from './schema.ts';

export type Overridable = Pick<Settings, (typeof OVERRIDABLE)[number]>;

/** A key that looks like a restriction, but that Iris does not read. It stops the teams that it was meant for. */
export interface IgnoredRestriction extends Restriction {
  file: string;
  line: number;
}

export interface Team extends Omit<TeamEntry, keyof Overridable>, Overridable {
  name: string;
  agent: string;
  /** False for a directory that is not in the config and was addressed by its path. */
  configured: boolean;
  /** Set for the supervisor's teams, which get only Iris's own tools and the tools of these MCP servers. */
  onlyServers?: string[];
  /** What was ignored in the project's own `.iris` files. */
  warnings: string[];
  /** The restrictions in those files, where none is read. */
  ignoredRestrictions: IgnoredRestriction[];
}

export interface Config extends Omit<ConfigFile, 'teams'> {
  home: string;
  file: string;
  exists: boolean;
  teams: Team[];
  warnings: string[];
  ignoredRestrictions: IgnoredRestriction[];
}
