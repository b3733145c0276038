// The shape of the events that the hub sends to hooks, webhooks and the desktop.
import type { EventName } from '../config/events.ts';

/** The fields that an event's producer supplies. `Notifier` adds the name and the time, and turns `page` into a URL. */
export interface EventDetails extends Record<string, unknown> {
  /** One line, in Iris's own words. */
  summary: string;
  /** Text that an agent wrote, or the remedy for a problem. */
  detail?: string;
  /** The path of the dashboard page that shows the event. */
  page: string;
}

/** The payload that a hook or a webhook receives. */
export interface HubEvent extends Record<string, unknown> {
  event: EventName;
  timestamp: string;
  summary: string;
  detail?: string;
  /** A link to the dashboard. It contains no token. */
  url?: string;
}
