// One line of the report of `iris doctor`, and the functions that create such lines.
import type { Inspection } from '../../agents/agent.ts';
import { errorBody } from '../../base/errors.ts';

export interface Check extends Inspection {
  name: string;
}

export const ok = (message: string): Inspection => ({ level: 'ok', message });
export const warning = (message: string, hint?: string): Inspection => ({ level: 'warn', message, hint });

/** Labels the results of `inspect` with `name`. An error that it throws becomes a failed check. */
export async function runCheck(name: string, inspect: () => Inspection[] | Promise<Inspection[]>): Promise<Check[]> {
  try {
    return (await inspect()).map((inspection) => ({ name, ...inspection }));
  } catch (error) {
    const { message, hint } = errorBody(error);
    return [{ name, level: 'fail', message, hint }];
  }
}
