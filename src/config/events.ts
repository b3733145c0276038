// The events that hooks and webhooks can subscribe to.
export const EVENTS = [
  'SessionStart',
  'SessionEnd',
  'JobStarted',
  'JobCompleted',
  'JobFailed',
  'JobCancelled',
  'PreToolUse',
  'PostToolUse',
  'PreCompact',
  'ContextThreshold',
  'RequestOpened',
  'HealthAlert',
  'HealthRecovered',
] as const;

export type EventName = (typeof EVENTS)[number];

/** The names that the config accepts: the events, and two aliases. */
export const EVENT_CHOICES = [...EVENTS, 'SubagentSpawn', 'SubagentComplete'] as const;

/** Returns the events that a name in the config stands for. */
export function expandEventName(name: (typeof EVENT_CHOICES)[number]): EventName[] {
  if (name === 'SubagentComplete') return ['JobCompleted', 'JobFailed', 'JobCancelled'];
  return [name === 'SubagentSpawn' ? 'JobStarted' : name];
}
