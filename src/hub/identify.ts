import { realPath } from '../base/paths.ts';
import { ancestry } from '../hosts/ancestry.ts';
import type { LocalHost } from '../hosts/local.ts';
import type { Hello } from '../link/protocol.ts';
import type { Peer } from '../operations/define.ts';
import type { Pool } from '../sessions/pool.ts';

/**
 * Works out who is at the other end of the socket. Any descendant of an agent that the hub started counts as that
 * agent. It is recognised by its ancestors, since some agents clear the environment, and by the process marker in its
 * environment (IRIS_PROCESS), since a daemon loses its ancestors.
 */
export function identifyPeer(hello: Hello, host: LocalHost, pool: Pool | undefined): Peer {
  const { kind, directory, pid, mark: marker, insideAgent, canPrompt, clientVariables } = hello;
  const via = kind === 'mcp' ? 'stdio' : 'cli';
  const agents = pool?.processes() ?? [];
  const ancestorPids = pid && agents.length > 0 ? ancestry(pid) : [];
  const owner =
    agents.find((agent) => !agent.plan.team.remote && ancestorPids.includes(agent.pid ?? 0)) ??
    agents.find((agent) => marker && agent.marker === marker);
  if (owner) return { kind: 'delegated', via, pid, sessionId: owner.plan.session.id };
  // The marker is one of Iris's, but its agent is no longer running.
  if (marker && host.owns(marker)) return { kind: 'delegated', via, pid, sessionId: '' };
  const isPerson = via === 'cli' && !insideAgent;
  return { kind: isPerson ? 'person' : 'user', via, pid, directory: realPath(directory), canPrompt, clientVariables };
}
