// Resolves the names in a call (the caller, a team, `@workspace` or `*`) to teams.
import { resolve } from 'node:path';
import { IrisError } from '../base/errors.ts';
import { expandHome, isDirectory, realPath } from '../base/paths.ts';
import { clip } from '../base/text.ts';
import { builtInTeam, SUPERVISOR } from '../config/supervisor.ts';
import {
  admitsCaller,
  buildTeamForDirectory,
  findContainingTeam,
  findTeam,
  realTeamPath,
  requireWorkspaceName,
  sameName,
  teamNameForDirectory,
  unknownTeamError,
  workspaceTeams,
} from '../config/teams.ts';
import type { Config, Team } from '../config/types.ts';
import type { Context, Peer, Services } from './define.ts';

/** The name of a caller that has no directory to be named after, as over HTTP. */
export const HTTP_CALLER = 'user';

const noSuchTeam = (name: string, { teams }: Config): IrisError =>
  unknownTeamError(
    name,
    teams.map((team) => team.name),
  );

function callerNameForDirectory(config: Config, directory: string | undefined): string {
  if (directory === undefined) return HTTP_CALLER;
  return findContainingTeam(config, directory)?.name ?? teamNameForDirectory(directory);
}

/**
 * Returns the name of the calling team: the team whose path contains the connection's directory, unless `fromTeam`
 * names another. A delegated agent always calls as its own team.
 */
export function callerName(
  { config, store }: Services,
  { kind, sessionId = '', directory }: Peer,
  fromTeam?: string,
): string {
  if (kind === 'delegated') {
    const team = store.sessions.get(sessionId)?.to;
    if (team) return team;
    throw new IrisError(
      'forbidden',
      'This command belongs to an agent that Iris has stopped.',
      'Run it from a terminal of your own.',
    );
  }
  const defaultName = callerNameForDirectory(config.current, directory);
  if (fromTeam === undefined) return defaultName;
  const knownName =
    findTeam(config.current, fromTeam)?.name ??
    [defaultName, HTTP_CALLER].find((name) => sameName(name, fromTeam)) ??
    store.sessions.findCallerName(fromTeam);
  if (knownName) return knownName;
  const { message, hint } = noSuchTeam(fromTeam, config.current);
  throw new IrisError('unknown_team', `fromTeam: ${message}`, `${hint} Or leave it out, to call as ${defaultName}.`);
}

/**
 * Returns the team whose policy applies to a caller. For a caller that is not a configured team, returns undefined, or
 * with `orDefault` a team that has the default settings.
 */
export function callingTeam(context: Context, name: string): Team | undefined;
export function callingTeam(context: Context, name: string, options: { orDefault: true }): Team;
export function callingTeam(
  { config, peer, paths }: Context,
  name: string,
  { orDefault = false } = {},
): Team | undefined {
  const team = findTeam(config.current, name);
  if (team || !orDefault) return team;
  return { ...buildTeamForDirectory(config.current, peer.directory ?? paths.home), name };
}

/** The configured teams whose rules bind a caller: that of its directory, and the one that it calls as. */
export function bindingTeams(context: Context): Team[] {
  const names = new Set([callerName(context, context.peer), context.from]);
  return [...names].flatMap((name) => callingTeam(context, name) ?? []);
}

/** Only the user's command line may name a directory: an agent run there would also run that directory's hooks. */
function findTeamAtPath(config: Config, { kind, via, directory = '' }: Peer, path: string): Team | undefined {
  if (via !== 'cli' || kind === 'delegated') return undefined;
  const resolvedPath = realPath(resolve(directory, expandHome(path)));
  if (isDirectory(resolvedPath)) {
    const enclosingTeam = findContainingTeam(config, resolvedPath);
    if (enclosingTeam && realTeamPath(enclosingTeam) === resolvedPath) return enclosingTeam;
    return buildTeamForDirectory(config, resolvedPath);
  }
  const looksLikePath = /[\\/]/.test(path);
  if (!looksLikePath) return undefined;
  throw new IrisError(
    'not_found',
    `There is no directory ${resolvedPath}.`,
    'Give the path of a project, or the name of a team.',
  );
}

function supervisorChatTeam(config: Config, { via }: Peer): Team {
  if (via !== 'dashboard' || config.settings.agent.features.dashboardChat) return builtInTeam(config, SUPERVISOR);
  const hint = 'Use `iris chat`, or set settings.agent.features.dashboardChat to true.';
  throw new IrisError('forbidden', 'The chat is switched off in the dashboard.', hint);
}

/** Resolves a name to a configured team, a directory given by its path, or a directory that was asked before. */
export function resolveTeam({ config, store, peer }: Context, name: string): Team {
  if (name === SUPERVISOR && peer.kind === 'person') return supervisorChatTeam(config.current, peer);
  const team = findTeam(config.current, name) ?? findTeamAtPath(config.current, peer, name);
  if (team) return team;
  const directory = peer.kind === 'delegated' ? undefined : store.sessions.directoryOf(name);
  if (directory) return buildTeamForDirectory(config.current, directory);
  const { code, message, hint } = noSuchTeam(name, config.current);
  throw new IrisError(code, message, config.notice ? `${hint} ${config.notice}` : hint);
}

export const isGroupSelector = (selector: string): boolean => selector === '*' || selector.startsWith('@');

/** Returns the teams that a selector stands for. A selector is a team's name, `@workspace` or `*`. */
export function selectTeams(context: Context, selector: string): Team[] {
  if (!isGroupSelector(selector)) return [resolveTeam(context, selector)];
  return selector === '*' ? context.config.current.teams : workspaceTeams(context.config.current, selector);
}

/**
 * Returns the teams that receive a message sent to this selector. `@workspace` and `*` leave out the caller's own team,
 * and `*` also leaves out the teams that do not accept this caller.
 */
export function resolveRecipients(context: Context, selector: string): Team[] {
  const { config, from } = context;
  const teams = selectTeams(context, selector);
  if (!isGroupSelector(selector)) return teams;
  return teams.filter(
    (team) => !sameName(team.name, from) && (selector !== '*' || admitsCaller(config.current, team, from)),
  );
}

export const noRecipientsError = (selectors: string[]): IrisError =>
  new IrisError(
    'not_found',
    `There is no other team to reach in ${clip(selectors.join(', '), 200)}.`,
    'list_teams shows the teams and the workspaces.',
  );

/** Returns the text that is added to every message to a workspace, if the selector names one. */
export function workspaceContext({ config: { current } }: Context, selector: string): string | undefined {
  if (!selector.startsWith('@')) return undefined;
  return current.workspaces[requireWorkspaceName(selector, Object.keys(current.workspaces))]?.context;
}
