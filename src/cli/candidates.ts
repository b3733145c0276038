// Finds the projects that could become teams, which `iris discover` lists and `iris init` offers.
import { realPath } from '../base/paths.ts';
import { uniqueTeamName } from '../config/team-edits.ts';
import { buildTeamForDirectory, findTeamAt } from '../config/teams.ts';
import type { Config } from '../config/types.ts';
import { type DiscoveredProject, discover, MAX_DIRECTORIES } from '../projects/discover.ts';
import { type Profile, profileOf } from '../projects/profile.ts';
import { warn } from './output.ts';

export const DEFAULT_DEPTH = 3;

export interface Candidate extends DiscoveredProject, Profile {
  /** Whether the project is already a team. If so, `name` is that team's name. */
  configured: boolean;
}

export function findCandidates(config: Config, roots: [directory: string, depth: number][]): Candidate[] {
  const { found, incomplete } = discover(roots.map(([directory, depth]) => [realPath(directory), depth]));
  if (incomplete) {
    warn(`Stopped after ${MAX_DIRECTORIES} folders. Run \`iris discover\` on a subfolder to find the rest.`);
  }
  const takenNames = new Set(config.teams.map(({ name }) => name.toLowerCase()));
  return found.map((project) => {
    const team = findTeamAt(config, project.path);
    const name = team?.name ?? uniqueTeamName(project.name, (candidate) => takenNames.has(candidate.toLowerCase()));
    takenNames.add(name.toLowerCase());
    return {
      ...project,
      name,
      configured: team !== undefined,
      ...profileOf(team ?? buildTeamForDirectory(config, project.path)),
    };
  });
}
