import type { Observable, Subscription } from 'rxjs';
import { errorBody } from './errors.ts';
import type { Log } from './log.ts';

/** Subscribes so that an error in the listener is logged, and never reaches the job that it observes. */
export function observe<T>(events: Observable<T>, log: Log, listener: (event: T) => void): Subscription {
  return events.subscribe((event) => {
    try {
      listener(event);
    } catch (error) {
      log.error({ error: errorBody(error) }, 'event listener failed');
    }
  });
}
