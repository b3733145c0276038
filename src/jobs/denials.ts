// Notices a job that was given work to do, but was allowed none of its edits. Its answer may not say so.
import { EDIT_TOOLS } from '../policy/rules.ts';
import type { JobEvent } from '../store/job.ts';

export const ALL_EDITS_DENIED = 'All of its edits were denied, so none of them was made.';

/** Follows a job's events to find out how its edits went. */
export class EditTally {
  readonly #editIds = new Set<string>();
  #hasDenial = false;
  #hasSuccess = false;

  get wereAllDenied(): boolean {
    return this.#hasDenial && !this.#hasSuccess;
  }

  onEvent(event: JobEvent): void {
    if (event.type === 'tool_use' && EDIT_TOOLS.includes(event.tool)) this.#editIds.add(event.id);
    if (event.type === 'tool_result' && !event.failed && this.#editIds.has(event.id)) this.#hasSuccess = true;
    if (event.type === 'denied' && EDIT_TOOLS.includes(event.tool)) this.#hasDenial = true;
  }
}
