import { defer, map, NEVER, type Observable, startWith, switchMap, timer } from 'rxjs';
import type { TurnEvent } from '../agents/agent.ts';
import type { JobEvent } from '../store/job.ts';

/** Emits when the agent has said nothing for `ms`. The time that a tool runs, or a request is open, does not count. */
export function silence(events: Observable<TurnEvent | JobEvent>, ms: number): Observable<unknown> {
  return defer(() => {
    const awaited = new Set<string>();
    return events.pipe(
      map((event) => {
        if (event.type === 'tool_use') awaited.add(event.id);
        if (event.type === 'tool_result') awaited.delete(event.id);
        if (event.type === 'request') awaited.add(event.requestId);
        if (event.type === 'settled') awaited.delete(event.requestId);
        return awaited.size;
      }),
      startWith(0),
      switchMap((count) => (count > 0 ? NEVER : timer(ms))),
    );
  });
}
