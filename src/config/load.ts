// Loads the config file, and builds the `Config` that the rest of Iris uses.
import { dirname, resolve } from 'node:path';
import { parse as parseDotenv } from 'dotenv';
import { IrisError } from '../base/errors.ts';
import { LIMITS } from '../base/limits.ts';
import { expandHome, type Paths } from '../base/paths.ts';
import { readTextFile } from '../base/text-file.ts';
import { type CheckResult, checkConfig } from './check.ts';
import { describeFinding, type Finding, formatLocatedMessage } from './document.ts';
import type { Variables } from './interpolate.ts';
import type { ConfigFile } from './schema.ts';
import { type TeamFiles, withTeamFiles } from './team-file.ts';
import { buildTeam } from './teams.ts';
import type { Config, Team } from './types.ts';

/** Returns the variables for `${VAR}`. The environment overrides `$IRIS_HOME/.env`. */
export function readVariables(paths: Paths): Variables {
  return { ...parseDotenv(readTextFile(paths.dotenv, LIMITS.configBytes)?.text ?? ''), ...process.env };
}

export function readConfig(paths: Paths): CheckResult & { exists: boolean } {
  const file = readTextFile(paths.config, LIMITS.configBytes);
  return { ...checkConfig(file?.text ?? '', readVariables(paths)), exists: file !== undefined };
}

/** Describes the first of `problems`, which must not be empty, and counts the others. */
export function invalidConfigError(file: string, problems: Finding[]): IrisError {
  const [first, ...others] = problems as [Finding, ...Finding[]];
  const othersHint = others.length > 0 ? ` \`iris config validate\` lists ${others.length} more.` : '';
  return new IrisError('config_invalid', formatLocatedMessage(file, first), first.hint + othersHint);
}

/** Returns the config's values, or throws `config_invalid`. */
export function requireValidValues(file: string, { values, faults }: CheckResult): ConfigFile {
  if (values) return values;
  throw invalidConfigError(file, faults);
}

/** Loads the user's config file alone, without the projects' `.iris/team.yaml` files. */
export function loadUserConfig(paths: Paths): Config {
  const checked = readConfig(paths);
  const values = requireValidValues(paths.config, checked);
  const folder = dirname(paths.config);
  return {
    ...values,
    home: paths.home,
    file: paths.config,
    exists: checked.exists,
    database: { ...values.database, path: resolve(paths.home, expandHome(values.database.path)) },
    teams: Object.entries(values.teams).map(([name, entry]) => buildTeam(name, entry, values.settings, folder)),
    warnings: checked.warnings.map((warning) => describeFinding(paths.config, warning)),
    ignoredRestrictions: checked.ignoredRestrictions.map((restriction) => ({ ...restriction, file: paths.config })),
  };
}

/**
 * Applies each project's `.iris` files to its team. `getRemoteFiles` supplies those of a remote team, if they are
 * known.
 */
export function withProjectSettings(config: Config, getRemoteFiles?: (team: Team) => TeamFiles | undefined): Config {
  return { ...config, teams: config.teams.map((team) => withTeamFiles(team, getRemoteFiles?.(team))) };
}

export const loadConfig = (paths: Paths): Config => withProjectSettings(loadUserConfig(paths));
