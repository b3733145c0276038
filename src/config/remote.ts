// Identifies the machine that a team is on.
import { parseRemote, type Route } from './route.ts';
import type { Team } from './types.ts';

const hostNameCache = new WeakMap<Team, string>();

function formatHostName(route: Route, { remoteOptions }: Team): string {
  if ('prefix' in route) return route.prefix.join(' ');
  const { destination, options, inner } = route;
  const port = remoteOptions.port || /(?:^| )-p ?(\d+)/.exec(options.join(' '))?.[1];
  const host = destination.replace(/^ssh:\/\//, '').replace(/^.*@/, '');
  return [host.toLowerCase() + (port ? `:${port}` : ''), ...inner].join(' ');
}

/** Returns the name of a team's machine, which does not depend on the login user. Empty for the local machine. */
export function hostOf(team: Team): string {
  if (!team.remote) return '';
  const name = hostNameCache.get(team) ?? formatHostName(parseRemote(team.remote) ?? { prefix: [team.remote] }, team);
  hostNameCache.set(team, name);
  return name;
}

/** The user that ssh logs in as, when the team's `remote` names one. */
export function loginUserOf({ remote }: Team): string | undefined {
  const route = parseRemote(remote ?? '');
  if (!route || 'prefix' in route) return undefined;
  return /^(?:ssh:\/\/)?(.+)@/.exec(route.destination)?.[1] ?? /(?:^| )-l ?(\S+)/.exec(route.options.join(' '))?.[1];
}

/** A remote team's agent can call the hub only through the reverse tunnel. */
export const canReachHub = ({ remote, enableReverseMcp }: Team): boolean => !remote || enableReverseMcp;
