import { dirname, resolve } from 'node:path';
import { parse as parseDotenv } from 'dotenv';
import { IrisError } from '../base/errors.ts';
import { LIMITS } from '../base/limits.ts';
import { expandHome, type Paths } from '../base/paths.ts';
import { readTextFile } from '../base/text-file.ts';
import { type Checked, checkConfig } from './check.ts';
import { describeFinding, type Finding, locate } from './document.ts';
import type { Variables } from './interpolate.ts';
import type { ConfigFile } from './schema.ts';
import { type TeamFiles, withTeamFiles } from './team-file.ts';
import { buildTeam } from './teams.ts';
import type { Config, Team } from './types.ts';

/** The environment wins over `$IRIS_HOME/.env`. */
export function readVariables(paths: Paths): Variables {
  return { ...parseDotenv(readTextFile(paths.dotenv, LIMITS.configBytes)?.text ?? ''), ...process.env };
}

export function readConfig(paths: Paths): Checked & { exists: boolean } {
  const file = readTextFile(paths.config, LIMITS.configBytes);
  return { ...checkConfig(file?.text ?? '', readVariables(paths)), exists: file !== undefined };
}

/** The values, or `config_invalid` with the first fault. */
export function validValues(file: string, { values, faults }: Checked): ConfigFile {
  if (values) return values;
  const [first, ...others] = faults as [Finding, ...Finding[]];
  const more = others.length > 0 ? ` \`iris config validate\` lists ${others.length} more.` : '';
  throw new IrisError('config_invalid', locate(file, first), first.hint + more);
}

/** The user's file alone. */
export function loadOwnConfig(paths: Paths): Config {
  const checked = readConfig(paths);
  const values = validValues(paths.config, checked);
  const folder = dirname(paths.config);
  return {
    ...values,
    home: paths.home,
    file: paths.config,
    exists: checked.exists,
    database: { ...values.database, path: resolve(paths.home, expandHome(values.database.path)) },
    teams: Object.entries(values.teams).map(([name, entry]) => buildTeam(name, entry, values.settings, folder)),
    warnings: checked.warnings.map((warning) => describeFinding(paths.config, warning)),
  };
}

export const withProjectSettings = (own: Config, seen?: (team: Team) => TeamFiles | undefined): Config => ({
  ...own,
  teams: own.teams.map((team) => withTeamFiles(team, seen?.(team))),
});

export const loadConfig = (paths: Paths): Config => withProjectSettings(loadOwnConfig(paths));
