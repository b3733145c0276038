// Serves MCP over a stream of JSON lines, which is how `iris mcp` connects a client to the hub.
import type { Writable } from 'node:stream';
import type { JSONRPCMessage, Transport } from '@modelcontextprotocol/server';
import { serveStdio } from '@modelcontextprotocol/server/stdio';
import { errorBody } from '../base/errors.ts';
import { jsonLine, parseRecord } from '../base/json.ts';
import type { Peer } from '../operations/define.ts';
import type { Gateway } from '../operations/gateway.ts';
import { createMcpServer } from './server.ts';

/** Uses a custom transport, because the SDK's own would split and validate each line a second time. */
export function serveMcpLines(
  gateway: Gateway,
  peer: Peer,
  output: Writable,
): { receive(line: string): void; close(): void } {
  let isOpen = true;
  const transport: Transport = {
    start: async () => {},
    async send(message) {
      if (output.writable) output.write(jsonLine(message));
    },
    async close() {
      if (!isOpen) return;
      isOpen = false;
      transport.onclose?.();
    },
  };
  serveStdio(() => createMcpServer(gateway, peer), {
    transport,
    onerror: (error) => gateway.log.warn({ error: errorBody(error) }, 'mcp error'),
  });
  return {
    receive(line) {
      if (!isOpen) return;
      const message = parseRecord(line);
      if (message) transport.onmessage?.(message as JSONRPCMessage);
    },
    close: () => void transport.close(),
  };
}
