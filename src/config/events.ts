// The events that hooks and webhooks can be given.
export const EVENTS = [
  ...(['SessionStart', 'SessionEnd', 'JobStarted', 'JobCompleted', 'JobFailed', 'JobCancelled'] as const),
  ...(['PreToolUse', 'PostToolUse', 'PreCompact', 'ContextThreshold', 'RequestOpened'] as const),
  ...(['HealthAlert', 'HealthRecovered'] as const),
] as const;

export type EventName = (typeof EVENTS)[number];

export const EVENT_CHOICES = [...EVENTS, 'SubagentSpawn', 'SubagentComplete'] as const;

export function eventsNamed(name: (typeof EVENT_CHOICES)[number]): EventName[] {
  if (name === 'SubagentComplete') return ['JobCompleted', 'JobFailed', 'JobCancelled'];
  return [name === 'SubagentSpawn' ? 'JobStarted' : name];
}
