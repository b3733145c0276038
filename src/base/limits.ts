// Fixed limits on sizes and counts, which the config cannot change.
const MB = 1024 * 1024;

export const LIMITS = {
  messageBytes: 4 * MB,
  /** One serialised request. JSON escaping can turn each byte of a message into six. */
  requestBytes: 32 * MB,
  agentLineBytes: 64 * MB,
  configBytes: MB,
  queuedPerSession: 1000,
  queuedInAll: 10_000,
  teamsInBroadcast: 100,
  unreadNotes: 1000,
  /** The longest timer delay. Node fires a timer with a longer delay immediately. */
  timerMs: 2 ** 31 - 1,
} as const;

export const formatMegabytes = (bytes: number): string => `${Number((bytes / MB).toFixed(1))} MB`;
