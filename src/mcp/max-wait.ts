// How long each MCP client can wait for the reply to a tool call.
import { mcpClientFacts } from '../vendors/facts.ts';

/** Just under the MCP SDK's default timeout of a minute. */
const DEFAULT_MAX_WAIT_MS = 50_000;

/** Returns how long a call without a `timeout` waits for its job. `clientName` comes from the client's handshake. */
export const maxWaitMsFor = (clientName = ''): number => mcpClientFacts(clientName)?.maxWaitMs ?? DEFAULT_MAX_WAIT_MS;
