import type { EventName } from '../config/events.ts';

/** What a producer says of an event. */
export interface EventDetails extends Record<string, unknown> {
  /** One line, in Iris's own words. */
  summary: string;
  /** What an agent wrote, or the remedy. */
  detail?: string;
  /** The dashboard's page for it. */
  page: string;
}

/** What a hook or a webhook gets. */
export interface HubEvent extends Record<string, unknown> {
  event: EventName;
  timestamp: string;
  summary: string;
  detail?: string;
  /** It holds no token. */
  url?: string;
}
