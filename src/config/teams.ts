// Builds teams from their config entries, and finds teams and workspaces by name or by directory.
import { basename, join, relative, resolve } from 'node:path';
import { didYouMean } from '../base/did-you-mean.ts';
import { IrisError } from '../base/errors.ts';
import { contains, expandHome, realPath, shortHash } from '../base/paths.ts';
import { clip } from '../base/text.ts';
import { enclosingWorktrees } from '../git/worktree.ts';
import { OVERRIDABLE, type Settings, type TeamEntry, teamSchema } from './schema.ts';
import { withTeamFiles } from './team-file.ts';
import type { Config, Overridable, Team } from './types.ts';

export const ADD_TEAM_HINT = 'Add one with `iris add-team <name> <path>`.';

export const sameName = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

/** A bare name is looked up on PATH; anything else is a path, relative to the config file. */
export const programPath = (program: string, configFolder: string): string =>
  /[\\/]/.test(program) ? resolve(configFolder, expandHome(program)) : program;

/** Applies the global settings to a team's entry, and resolves its local paths against `configFolder`. */
export function buildTeam(name: string, entry: TeamEntry, settings: Settings, configFolder: string): Team {
  const effectiveSettings = Object.fromEntries(
    OVERRIDABLE.map((key) => [key, entry[key] ?? settings[key]]),
  ) as Overridable;
  // A remote team's `path` and `claudePath` are resolved on its own machine.
  const localTeamPaths = entry.remote
    ? undefined
    : {
        path: resolve(configFolder, expandHome(entry.path)),
        claudePath: entry.claudePath && programPath(entry.claudePath, configFolder),
      };
  const resolveLocal = (path: string | undefined): string | undefined =>
    path && resolve(configFolder, expandHome(path));
  return {
    ...entry,
    ...effectiveSettings,
    ...localTeamPaths,
    mcpConfigScript: resolveLocal(entry.mcpConfigScript),
    remoteOptions: { ...entry.remoteOptions, identity: resolveLocal(entry.remoteOptions.identity) },
    name,
    agent: entry.agent ?? settings.defaultAgent,
    configured: true,
    warnings: [],
    ignoredRestrictions: [],
  };
}

/** Returns a team name that is unique to a directory. */
export function teamNameForDirectory(directory: string): string {
  const real = realPath(directory);
  const sanitized = basename(real).replace(/[^\p{L}\p{N}._-]+/gu, '-');
  return `${sanitized.slice(0, 40) || 'root'}-${shortHash(real)}`;
}

/** Builds a team with the default settings for a directory that is not in the config. */
export function buildTeamForDirectory({ settings }: Config, directory: string): Team {
  const path = realPath(directory);
  const team = buildTeam(teamNameForDirectory(path), teamSchema.parse({ path }), settings, path);
  return withTeamFiles({ ...team, configured: false });
}

const realPathCache = new WeakMap<Team, string>();

export function realTeamPath(team: Team): string {
  const path = realPathCache.get(team) ?? realPath(team.path);
  realPathCache.set(team, path);
  return path;
}

function findDeepestTeam({ teams }: Config, directory: string): Team | undefined {
  return teams
    .filter((team) => !team.remote && contains(realTeamPath(team), directory))
    .sort((a, b) => realTeamPath(b).length - realTeamPath(a).length)[0];
}

/**
 * Finds the local team that contains `directory`, a real path. The deepest team wins, and then the first in the config.
 * A place in a git worktree counts as the same place in the main checkout, unless a team is configured in the worktree.
 */
export function findContainingTeam(config: Config, directory: string): Team | undefined {
  const ownTeam = findDeepestTeam(config, directory);
  let teamAboveCheckout: Team | undefined;
  for (const { root, mainCheckouts } of enclosingWorktrees(directory)) {
    if (ownTeam && contains(root, realTeamPath(ownTeam))) return ownTeam;
    for (const checkout of mainCheckouts) {
      const team = findDeepestTeam(config, join(checkout, relative(root, directory)));
      if (team && contains(checkout, realTeamPath(team))) return team;
      teamAboveCheckout ??= team;
    }
  }
  return ownTeam ?? teamAboveCheckout;
}

/** Finds the local team whose directory is exactly `directory`. */
export const findTeamAt = ({ teams }: Config, directory: string): Team | undefined => {
  const real = realPath(directory);
  return teams.find((team) => !team.remote && realTeamPath(team) === real);
};

export const findTeam = ({ teams }: Config, name: string): Team | undefined =>
  teams.find((team) => sameName(team.name, name));

export function unknownTeamError(name: string, names: string[]): IrisError {
  const listHint =
    names.length > 0 ? `The teams are: ${clip(names.join(', '), 400)}.` : `There are no teams. ${ADD_TEAM_HINT}`;
  return new IrisError('unknown_team', `There is no team "${clip(name, 100)}".`, didYouMean(name, names) ?? listHint);
}

const matchWorkspace = (typed: string, names: string[]): string | undefined =>
  names.find((known) => sameName(known, typed.replace(/^@/, '')));

/** Returns the entry of `names` that matches `typed`, ignoring case and a leading `@`. Throws when none does. */
export function requireWorkspaceName(typed: string, names: string[]): string {
  const name = matchWorkspace(typed, names);
  if (name !== undefined) return name;
  const hint = didYouMean(typed, names) ?? 'Make one with `iris workspace new <name> <teams...>`.';
  throw new IrisError('not_found', `There is no workspace "${clip(typed, 100)}".`, hint);
}

export function workspaceTeams(config: Config, name: string): Team[] {
  const members = config.workspaces[requireWorkspaceName(name, Object.keys(config.workspaces))]?.teams ?? [];
  return [...new Set(members.flatMap((member) => findTeam(config, member) ?? []))];
}

/** Returns the workspace that `iris workspace use` chose, if it still exists. */
export const currentWorkspace = ({
  settings,
  workspaces,
}: Pick<Config, 'settings' | 'workspaces'>): string | undefined =>
  matchWorkspace(settings.workspace ?? '', Object.keys(workspaces));

/** Whether a list of team names, `@workspace` entries and `*` includes a team. */
export function listIncludesTeam({ workspaces }: Config, list: string[], teamName: string): boolean {
  const expandEntry = (entry: string): string[] =>
    Object.entries(workspaces).find(([name]) => sameName(`@${name}`, entry))?.[1].teams ?? [entry];
  return list.flatMap(expandEntry).some((name) => name === '*' || sameName(name, teamName));
}

/** Whether the team's `allowFrom` lets the caller `from` send it jobs. */
export const admitsCaller = (config: Config, team: Team, from: string): boolean =>
  listIncludesTeam(config, team.allowFrom, from);
