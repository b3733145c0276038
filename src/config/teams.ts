// What a team is once the settings are applied, and how a name or a directory leads to one.
import { basename, resolve } from 'node:path';
import { IrisError } from '../base/errors.ts';
import { didYouMean } from '../base/nearest.ts';
import { contains, expandHome, realPath, shortHash } from '../base/paths.ts';
import { clip } from '../base/text.ts';
import { OVERRIDABLE, type Settings, type TeamEntry, teamSchema } from './schema.ts';
import { withTeamFiles } from './team-file.ts';
import type { Config, Overridable, Team } from './types.ts';

export const ADD_A_TEAM = 'Add one with `iris add-team <name> <path>`.';

export const sameName = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

/** A bare name is looked up on PATH; anything else is a path, relative to the config file. */
export const programPath = (program: string, folder: string): string =>
  /[\\/]/.test(program) ? resolve(folder, expandHome(program)) : program;

export function buildTeam(name: string, entry: TeamEntry, settings: Settings, folder: string): Team {
  const overridden = Object.fromEntries(OVERRIDABLE.map((key) => [key, entry[key] ?? settings[key]])) as Overridable;
  const local = !entry.remote && {
    path: resolve(folder, expandHome(entry.path)),
    claudePath: entry.claudePath && programPath(entry.claudePath, folder),
  };
  const here = (path: string | undefined): string | undefined => path && resolve(folder, expandHome(path));
  const files = {
    mcpConfigScript: here(entry.mcpConfigScript),
    remoteOptions: { ...entry.remoteOptions, identity: here(entry.remoteOptions.identity) },
  };
  const agent = entry.agent ?? settings.defaultAgent;
  return { ...entry, ...overridden, ...local, ...files, name, agent, configured: true, warnings: [] };
}

/** A name that no other directory has. */
export function directoryName(directory: string): string {
  const real = realPath(directory);
  return `${
    basename(real)
      .replace(/[^\p{L}\p{N}._-]+/gu, '-')
      .slice(0, 40) || 'root'
  }-${shortHash(real)}`;
}

/** A directory as a team with the default settings. */
export function directoryTeam({ settings }: Config, directory: string): Team {
  const path = realPath(directory);
  const team = buildTeam(directoryName(path), teamSchema.parse({ path }), settings, path);
  return withTeamFiles({ ...team, configured: false });
}

const realPaths = new WeakMap<Team, string>();

export function realTeamPath(team: Team): string {
  const path = realPaths.get(team) ?? realPath(team.path);
  realPaths.set(team, path);
  return path;
}

/** The team whose directory holds this one: the deepest, and the first of equals. `directory` is a real path. */
export function teamHolding({ teams }: Config, directory: string): Team | undefined {
  return teams
    .filter((team) => !team.remote && contains(realTeamPath(team), directory))
    .sort((a, b) => realTeamPath(b).length - realTeamPath(a).length)[0];
}

/** The team whose directory is exactly this one. */
export const teamAt = ({ teams }: Config, directory: string): Team | undefined => {
  const real = realPath(directory);
  return teams.find((team) => !team.remote && realTeamPath(team) === real);
};

export const findTeam = ({ teams }: Config, name: string): Team | undefined =>
  teams.find((team) => sameName(team.name, name));

export function unknownTeam(name: string, names: string[]): IrisError {
  const all = names.length > 0 ? `The teams are: ${clip(names.join(', '), 400)}.` : `There are no teams. ${ADD_A_TEAM}`;
  return new IrisError('unknown_team', `There is no team "${clip(name, 100)}".`, didYouMean(name, names) ?? all);
}

const matchWorkspace = (typed: string, names: string[]): string | undefined =>
  names.find((known) => sameName(known, typed.replace(/^@/, '')));

/** One of `names`, as it is written there. */
export function workspaceName(typed: string, names: string[]): string {
  const name = matchWorkspace(typed, names);
  if (name !== undefined) return name;
  const hint = didYouMean(typed, names) ?? 'Make one with `iris workspace new <name> <teams...>`.';
  throw new IrisError('not_found', `There is no workspace "${clip(typed, 100)}".`, hint);
}

export function workspaceTeams(config: Config, name: string): Team[] {
  const members = config.workspaces[workspaceName(name, Object.keys(config.workspaces))]?.teams ?? [];
  return [...new Set(members.flatMap((member) => findTeam(config, member) ?? []))];
}

/** The one that `iris workspace use` chose, while it exists. */
export const currentWorkspace = ({
  settings,
  workspaces,
}: Pick<Config, 'settings' | 'workspaces'>): string | undefined =>
  matchWorkspace(settings.workspace ?? '', Object.keys(workspaces));

/** Whether a list of names, `@workspace` and `*` holds this name. */
export function listHolds({ workspaces }: Config, list: string[], wanted: string): boolean {
  const members = (entry: string): string[] =>
    Object.entries(workspaces).find(([name]) => sameName(`@${name}`, entry))?.[1].teams ?? [entry];
  return list.flatMap(members).some((name) => name === '*' || sameName(name, wanted));
}

export const admitsCaller = (config: Config, team: Team, from: string): boolean =>
  listHolds(config, team.allowFrom, from);
