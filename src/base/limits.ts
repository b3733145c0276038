const MB = 1024 * 1024;

export const LIMITS = {
  messageBytes: 4 * MB,
  /** One request on the wire. JSON may spell a byte of a message as six. */
  requestBytes: 32 * MB,
  agentLineBytes: 64 * MB,
  configBytes: MB,
  queuedPerSession: 1000,
  queuedInAll: 10_000,
  teamsInBroadcast: 100,
  unreadNotes: 1000,
  /** Node runs a longer timer at once. */
  timerMs: 2 ** 31 - 1,
} as const;

export const megabytes = (bytes: number): string => `${Number((bytes / MB).toFixed(1))} MB`;
