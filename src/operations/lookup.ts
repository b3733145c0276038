// From the names in a call to teams.
import { resolve } from 'node:path';
import { IrisError } from '../base/errors.ts';
import { expandHome, isDirectory, realPath } from '../base/paths.ts';
import { clip } from '../base/text.ts';
import { builtInTeam, SUPERVISOR } from '../config/supervisor.ts';
import {
  admitsCaller,
  directoryName,
  directoryTeam,
  findTeam,
  realTeamPath,
  sameName,
  teamHolding,
  unknownTeam,
  workspaceName,
  workspaceTeams,
} from '../config/teams.ts';
import type { Config, Team } from '../config/types.ts';
import type { Context, Peer, Services } from './define.ts';

export const HTTP_CALLER = 'user';

const noSuchTeam = (name: string, { teams }: Config): IrisError =>
  unknownTeam(
    name,
    teams.map((team) => team.name),
  );

/** Who is calling: the team that holds the connection's directory, unless the user names another. A delegated agent is always its own team. */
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
  const own =
    directory === undefined ? HTTP_CALLER : (teamHolding(config.current, directory)?.name ?? directoryName(directory));
  if (fromTeam === undefined) return own;
  const known =
    findTeam(config.current, fromTeam)?.name ??
    [own, HTTP_CALLER].find((name) => sameName(name, fromTeam)) ??
    store.sessions.callerNamed(fromTeam);
  if (known) return known;
  const { message, hint } = noSuchTeam(fromTeam, config.current);
  throw new IrisError('unknown_team', `fromTeam: ${message}`, `${hint} Or leave it out, to call as ${own}.`);
}

/** The team whose policy holds for a caller. One that is no team has none, or with `orDefault` the default one. */
export function callingTeam(context: Context, name: string): Team | undefined;
export function callingTeam(context: Context, name: string, options: { orDefault: true }): Team;
export function callingTeam(
  { config, peer, paths }: Context,
  name: string,
  { orDefault = false } = {},
): Team | undefined {
  return (
    findTeam(config.current, name) ??
    (orDefault ? { ...directoryTeam(config.current, peer.directory ?? paths.home), name } : undefined)
  );
}

/** Only the user's command line may name a directory: an agent run there would also run that directory's hooks. */
function teamAtPath(config: Config, { kind, via, directory = '' }: Peer, path: string): Team | undefined {
  if (via !== 'cli' || kind === 'delegated') return undefined;
  const real = realPath(resolve(directory, expandHome(path)));
  if (isDirectory(real)) {
    const holder = teamHolding(config, real);
    return holder && realTeamPath(holder) === real ? holder : directoryTeam(config, real);
  }
  if (!/[\\/]/.test(path)) return undefined;
  throw new IrisError(
    'not_found',
    `There is no directory ${real}.`,
    'Give the path of a project, or the name of a team.',
  );
}

function chatTeam(config: Config, { via }: Peer): Team {
  if (via !== 'dashboard' || config.settings.agent.features.dashboardChat) return builtInTeam(config, SUPERVISOR);
  const hint = 'Use `iris chat`, or set settings.agent.features.dashboardChat to true.';
  throw new IrisError('forbidden', 'The chat is switched off in the dashboard.', hint);
}

export function teamNamed({ config, store, peer }: Context, name: string): Team {
  if (name === SUPERVISOR && peer.kind === 'person') return chatTeam(config.current, peer);
  const team = findTeam(config.current, name) ?? teamAtPath(config.current, peer, name);
  if (team) return team;
  const directory = peer.kind === 'delegated' ? undefined : store.sessions.directoryOf(name);
  if (directory) return directoryTeam(config.current, directory);
  const { code, message, hint } = noSuchTeam(name, config.current);
  throw new IrisError(code, message, config.notice ? `${hint} ${config.notice}` : hint);
}

export const isGroup = (selector: string): boolean => selector === '*' || selector.startsWith('@');

/** A name, `@workspace` or `*`. */
export function teamsSelected(context: Context, selector: string): Team[] {
  if (!isGroup(selector)) return [teamNamed(context, selector)];
  return selector === '*' ? context.config.current.teams : workspaceTeams(context.config.current, selector);
}

/** Whom a message to this selector goes to. A group leaves out the caller's own team, and `*` those that refuse it. */
export function recipients(context: Context, selector: string): Team[] {
  const { config, from } = context;
  const teams = teamsSelected(context, selector);
  if (!isGroup(selector)) return teams;
  return teams.filter(
    (team) => !sameName(team.name, from) && (selector !== '*' || admitsCaller(config.current, team, from)),
  );
}

export const nobodyIn = (selectors: string[]): IrisError =>
  new IrisError(
    'not_found',
    `There is no other team to reach in ${clip(selectors.join(', '), 200)}.`,
    'list_teams shows the teams and the workspaces.',
  );

/** What goes with every message to a workspace. */
export function workspaceContext({ config: { current } }: Context, selector: string): string | undefined {
  if (!selector.startsWith('@')) return undefined;
  return current.workspaces[workspaceName(selector, Object.keys(current.workspaces))]?.context;
}
