import { defer, map, NEVER, type Observable, startWith, switchMap, timer } from 'rxjs';
import type { TurnEvent } from '../agents/agent.ts';

/** Emits when the agent has said nothing for `ms`. The time that a tool runs does not count. */
export function silence(events: Observable<TurnEvent>, ms: number): Observable<unknown> {
  return defer(() => {
    const runningTools = new Set<string>();
    return events.pipe(
      map((event) => {
        if (event.type === 'tool_use') runningTools.add(event.id);
        if (event.type === 'tool_result') runningTools.delete(event.id);
        return runningTools.size;
      }),
      startWith(0),
      switchMap((tools) => (tools > 0 ? NEVER : timer(ms))),
    );
  });
}
