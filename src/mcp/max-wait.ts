import { mcpClientFacts } from '../vendors/facts.ts';

/** Just under the MCP SDK's default timeout of a minute. */
const UNKNOWN_CLIENT_MS = 50_000;

/** How long a call that names no `timeout` waits for its job, by the name that the client gave in its handshake. */
export const maxWaitMsFor = (clientName = ''): number => mcpClientFacts(clientName)?.maxWaitMs ?? UNKNOWN_CLIENT_MS;
