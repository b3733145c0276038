// Finds what is wrong with a config that loads, for the commands that report it.
import { agentEntry } from '../agents/catalog.ts';
import { type ErrorBody, errorBody } from '../base/errors.ts';
import { checkRestrictions } from '../config/ignored-restrictions.ts';
import type { Config } from '../config/types.ts';

export interface TeamError extends ErrorBody {
  team: string;
}

/** Returns the errors that stop one team's jobs, while the other teams work. */
export function findTeamErrors(config: Config): TeamError[] {
  const errors: TeamError[] = [];
  for (const team of config.teams) {
    try {
      checkRestrictions(config, team);
      agentEntry(config, team.agent);
    } catch (error) {
      errors.push({ team: team.name, ...errorBody(error) });
    }
  }
  return errors;
}

export const describeTeamError = ({ team, message, hint }: TeamError): string => `team ${team}: ${message} ${hint}`;

export const findProjectWarnings = ({ teams }: Config): string[] => [
  ...new Set(teams.flatMap((team) => team.warnings)),
];

/** The `file:line: key:` that starts a message about one key of a config. */
const placeOf = (message: string): string | undefined => /^.*?:\d+: .*?: /.exec(message)?.[0];

/** Leaves out each warning about a key that a team's error already names. */
export function withoutRepeats(warnings: string[], errors: TeamError[]): string[] {
  const places = errors.flatMap(({ message }) => placeOf(message) ?? []);
  return warnings.filter((warning) => !places.some((place) => warning.startsWith(place)));
}
