// Which machine a team is on.

import type { Route } from './route.ts';
import { parseRemote } from './route.ts';
import type { Team } from './types.ts';

const hosts = new WeakMap<Team, string>();

function nameOf(route: Route, { remoteOptions }: Team): string {
  if ('prefix' in route) return route.prefix.join(' ');
  const { destination, options, inner } = route;
  const port = remoteOptions.port || /(?:^| )-p ?(\d+)/.exec(options.join(' '))?.[1];
  const host = destination.replace(/^ssh:\/\//, '').replace(/^.*@/, '');
  return [host.toLowerCase() + (port ? `:${port}` : ''), ...inner].join(' ');
}

/** The machine that a team is on, whichever user it logs in as. Empty for this one. */
export function hostOf(team: Team): string {
  if (!team.remote) return '';
  const name = hosts.get(team) ?? nameOf(parseRemote(team.remote) ?? { prefix: [team.remote] }, team);
  hosts.set(team, name);
  return name;
}

export const canReachHub = ({ remote, enableReverseMcp }: Team): boolean => !remote || enableReverseMcp;
