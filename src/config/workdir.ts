import { posix } from 'node:path';
import { hostOf, loginUserOf } from './remote.ts';
import { realTeamPath } from './teams.ts';
import type { Team } from './types.ts';

/**
 * Where an agent works. A job's plan chooses it once, and everything that touches the job's files is handed this value.
 * `team.path` only says which project a team is.
 */
export interface Workdir {
  /**
   * Absolute on the local machine. On a remote machine it may start with `~`, or be relative to the home directory
   * there.
   */
  path: string;
  /**
   * Identifies the directory, with its machine. Sessions and grants belong to one key, and do not follow a team that
   * moves.
   */
  key: string;
}

/** `~/api/`, `./api` and `api` are one directory. */
const normalizeRemotePath = (path: string): string => posix.join(path.replace(/^~(?=\/|$)/, '.'), '.');

/** A path in the home directory is another directory for each login user. */
function remoteKey(team: Team): string {
  const path = normalizeRemotePath(team.path);
  const user = posix.isAbsolute(path) ? undefined : loginUserOf(team);
  return `${user ? `${user}@` : ''}${hostOf(team)}:${path}`;
}

/** The team's own checkout. */
export function workdirOf(team: Team): Workdir {
  return { path: team.path, key: team.remote ? remoteKey(team) : realTeamPath(team) };
}
