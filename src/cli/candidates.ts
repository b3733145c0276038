// What `iris discover` lists and `iris init` offers.
import { realPath } from '../base/paths.ts';
import { freeName } from '../config/team-edits.ts';
import { directoryTeam, teamAt } from '../config/teams.ts';
import type { Config } from '../config/types.ts';
import { discover, type Found, MAX_DIRECTORIES } from '../projects/discover.ts';
import { type Profile, profileOf } from '../projects/profile.ts';
import { warn } from './output.ts';

export const DEFAULT_DEPTH = 3;

export interface Candidate extends Found, Profile {
  /** It is a team already, called `name`. */
  configured: boolean;
}

export function findCandidates(config: Config, roots: [directory: string, depth: number][]): Candidate[] {
  const { found, incomplete } = discover(roots.map(([directory, depth]) => [realPath(directory), depth]));
  if (incomplete) {
    warn(`Stopped after ${MAX_DIRECTORIES} folders. Run \`iris discover\` on a narrower one for the rest.`);
  }
  const taken = new Set(config.teams.map(({ name }) => name.toLowerCase()));
  return found.map((entry) => {
    const team = teamAt(config, entry.path);
    const name = team?.name ?? freeName(entry.name, (candidate) => taken.has(candidate.toLowerCase()));
    taken.add(name.toLowerCase());
    return { ...entry, name, configured: team !== undefined, ...profileOf(team ?? directoryTeam(config, entry.path)) };
  });
}
