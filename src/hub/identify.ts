import { realPath } from '../base/paths.ts';
import { ancestry } from '../hosts/ancestry.ts';
import type { LocalHost } from '../hosts/local.ts';
import type { Hello } from '../link/protocol.ts';
import type { Peer } from '../operations/define.ts';
import type { Pool } from '../sessions/pool.ts';

/**
 * Who is at the other end of the socket. Whatever descends from an agent that the hub started is that agent: known by
 * its parents, since some agents clear the environment, and by its mark, since a daemon loses its parents.
 */
export function identify(
  { kind, directory, pid, mark, insideAgent }: Hello,
  host: LocalHost,
  pool: Pool | undefined,
): Peer {
  const via = kind === 'mcp' ? 'stdio' : 'cli';
  const processes = pool?.processes() ?? [];
  const line = pid && processes.length > 0 ? ancestry(pid) : [];
  const owner =
    processes.find((process) => !process.plan.team.remote && line.includes(process.pid ?? 0)) ??
    processes.find((process) => mark && process.mark === mark);
  if (owner) return { kind: 'delegated', via, pid, sessionId: owner.plan.session.id };
  if (mark && host.owns(mark)) return { kind: 'delegated', via, pid, sessionId: '' };
  return { kind: via === 'cli' && !insideAgent ? 'person' : 'user', via, pid, directory: realPath(directory) };
}
