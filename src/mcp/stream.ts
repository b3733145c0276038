import { PassThrough, type Writable } from 'node:stream';
import { StdioServerTransport, serveStdio } from '@modelcontextprotocol/server/stdio';
import { errorBody } from '../base/errors.ts';
import { LIMITS } from '../base/limits.ts';
import type { Peer } from '../operations/define.ts';
import type { Gateway } from '../operations/gateway.ts';
import { createMcpServer } from './server.ts';

/** Serves MCP to the far end of a pipe. It takes whole lines, since the SDK copies its buffer for each chunk. */
export function serveMcpLines(
  gateway: Gateway,
  peer: Peer,
  output: Writable,
): { receive(line: string): void; close(): void } {
  const input = new PassThrough();
  // Each reply that waits for the socket to drain adds a listener.
  output.setMaxListeners(0);
  serveStdio(() => createMcpServer(gateway, peer), {
    transport: new StdioServerTransport(input, output, { maxBufferSize: 2 * LIMITS.requestBytes }),
    onerror: (error) => gateway.log.warn({ error: errorBody(error) }, 'mcp fault'),
  });
  return { receive: (line) => void input.write(`${line}\n`), close: () => void input.destroy() };
}
