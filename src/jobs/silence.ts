import { Observable } from 'rxjs';
import type { TurnEvent } from '../agents/agent.ts';
import type { JobEvent } from '../store/job.ts';

/** Emits when the agent has said nothing for `ms`. The time that a tool runs, or a request is open, does not count. */
export function silence(events: Observable<TurnEvent | JobEvent>, ms: number): Observable<void> {
  return new Observable<void>((due) => {
    const awaited = new Set<string>();
    // One timer for the whole turn, which has an event for every few words.
    const timer = setTimeout(() => awaited.size === 0 && due.next(), ms);
    due.add(() => clearTimeout(timer));
    return events.subscribe({
      next(event) {
        if (event.type === 'tool_use') awaited.add(event.id);
        if (event.type === 'tool_result') awaited.delete(event.id);
        if (event.type === 'request') awaited.add(event.requestId);
        if (event.type === 'settled') awaited.delete(event.requestId);
        timer.refresh();
      },
      error: (error: unknown) => due.error(error),
    });
  });
}
