import type { Inspection } from '../../agents/agent.ts';
import { errorBody } from '../../base/errors.ts';

export interface Check extends Inspection {
  name: string;
}

export const ok = (message: string): Inspection => ({ level: 'ok', message });
export const warning = (message: string, hint?: string): Inspection => ({ level: 'warn', message, hint });

export async function check(name: string, look: () => Inspection[] | Promise<Inspection[]>): Promise<Check[]> {
  try {
    return (await look()).map((inspection) => ({ name, ...inspection }));
  } catch (error) {
    const { message, hint } = errorBody(error);
    return [{ name, level: 'fail', message, hint }];
  }
}
