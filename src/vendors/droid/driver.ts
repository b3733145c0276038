import { createAcpDriver } from '../../agents/acp/driver.ts';
import type { Driver } from '../../agents/agent.ts';

/** droid needs a Factory login for anything after the handshake, so its quirks are unknown and it has no dialect. */
export const droidDriver: Driver = createAcpDriver({});
