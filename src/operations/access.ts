// Who may use which operation.
import { MONITOR, SUPERVISOR } from '../config/supervisor.ts';
import type { Operation, Peer, Services } from './define.ts';

/** The supervisor's chat agent and its monitor are delegated agents too, but each has its own set of tools. */
export type Role = Peer['kind'] | 'supervisor' | 'monitor';

/** The supervisor may not decide requests, nor undo a job. */
const NOT_FOR_SUPERVISOR = ['respond', 'permissions__approve', 'change_revert'];

export function roleOf({ store }: Services, { kind, sessionId = '' }: Peer): Role {
  if (kind !== 'delegated') return kind;
  const teamName = store.sessions.get(sessionId)?.to;
  if (teamName === SUPERVISOR) return 'supervisor';
  if (teamName === MONITOR) return 'monitor';
  return kind;
}

export function mayUse({ name, callers, hidden, aliasOf }: Operation, role: Role): boolean {
  if (role === 'monitor') return false;
  if (role !== 'supervisor') return callers.includes(role);
  // An alias of itself, such as get_logs, has no other name that the supervisor could use.
  const isAliasOfAnotherTool = Boolean(aliasOf) && aliasOf !== name;
  return callers.includes('user') && !hidden && !isAliasOfAnotherTool && !NOT_FOR_SUPERVISOR.includes(name);
}
