// A health problem that the supervisor has found, as hooks, webhooks and the dashboard see it.

export interface Alert {
  kind: 'crash_loop' | 'stuck_queue' | 'expired_login' | 'unreachable_host';
  /** The team in which the problem was first seen. */
  team: string;
  message: string;
  remedy: string;
  since: number;
}

export interface AlertEvent {
  alert: Alert;
  isCleared: boolean;
}
