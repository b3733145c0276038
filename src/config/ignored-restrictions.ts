// Stops the jobs of a team for which the user wrote a restriction that Iris does not read.
import { isDeepStrictEqual } from 'node:util';
import { IrisError } from '../base/errors.ts';
import { clip } from '../base/text.ts';
import { formatSetting } from './restrictions.ts';
import { type KeyPath, parseValueAt, valueAt } from './shape.ts';
import { isBuiltInTeam } from './supervisor.ts';
import { listIncludesTeam } from './teams.ts';
import type { Config, IgnoredRestriction, Team } from './types.ts';

/** Sections of the config that say nothing about what a team may do. */
const UNRELATED_SECTIONS = ['dashboard', 'database', 'servers', 'hooks', 'webhooks'];

/** Whether a key at this place in the user's config was meant for the team. */
function isMeantFor(config: Config, team: Team, [section, name]: KeyPath): boolean {
  if (section === 'settings' && name === 'agent') return isBuiltInTeam(team.name);
  if (isBuiltInTeam(team.name)) return false;
  if (section === 'teams') return name === team.name;
  if (section === 'workspaces') return listIncludesTeam(config, [`@${name}`], team.name);
  if (section === 'agents') return [team.agent, ...team.fallback].includes(String(name));
  return !UNRELATED_SECTIONS.includes(String(section));
}

/** Whether the team has that very setting anyway, so that nothing is lost. */
function isInForce(team: Team, { setting, value }: IgnoredRestriction): boolean {
  // Parsing a section drops the keys that Iris does not know, so it could equal the team's and still mean more.
  if (setting === 'approvalPolicy') return false;
  const key = setting.split('.');
  const intended = parseValueAt(['teams', team.name, ...key], value);
  const unset = setting === 'permissionMode' ? 'default' : undefined;
  return intended !== undefined && isDeepStrictEqual(intended, valueAt(team, key) ?? unset);
}

/** Returns the reason why the team takes no jobs, or undefined if all of its restrictions are in force. */
export function findRestrictionError(config: Config, team: Team): IrisError | undefined {
  const fromConfig = config.ignoredRestrictions.filter(({ path }) => isMeantFor(config, team, path));
  const ignored = [...fromConfig, ...team.ignoredRestrictions].find((restriction) => !isInForce(team, restriction));
  if (!ignored) return undefined;
  const { file, line, path } = ignored;
  const section = isBuiltInTeam(team.name) ? 'settings.agent' : `teams.${team.name}`;
  const place = file === config.file ? section : `${section} in your own config`;
  return new IrisError(
    'config_invalid',
    `${file}:${line}: ${clip(path.join('.'), 200)}: this looks like a restriction, but Iris does not read it, so ${team.name} takes no jobs.`,
    `Write it as ${formatSetting(ignored)} under ${place}, or remove it.`,
  );
}

export function checkRestrictions(config: Config, team: Team): void {
  const error = findRestrictionError(config, team);
  if (error) throw error;
}
