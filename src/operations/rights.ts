// Who may use which operation.
import { MONITOR, SUPERVISOR } from '../config/supervisor.ts';
import type { Operation, Peer, Services } from './define.ts';

/** The supervisor's agents are delegated ones too, with other tools. */
export type Role = Peer['kind'] | 'supervisor' | 'monitor';

const SETTLES = ['respond', 'permissions__approve'];

export function roleOf({ store }: Services, { kind, sessionId = '' }: Peer): Role {
  const team = kind === 'delegated' ? store.sessions.get(sessionId)?.to : undefined;
  return team === SUPERVISOR ? 'supervisor' : team === MONITOR ? 'monitor' : kind;
}

export function mayUse({ name, callers, hidden, aliasOf }: Operation, role: Role): boolean {
  if (role === 'monitor') return false;
  if (role !== 'supervisor') return callers.includes(role);
  return callers.includes('user') && !hidden && (!aliasOf || aliasOf === name) && !SETTLES.includes(name);
}
