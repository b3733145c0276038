import { createAcpDriver } from '../../agents/acp/driver.ts';
import type { Driver } from '../../agents/agent.ts';

/** droid needs a Factory login past its handshake, so its quirks are not known and it is treated as plain ACP. */
export const droidDriver: Driver = createAcpDriver({});
