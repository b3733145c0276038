import type { Writable } from 'node:stream';
import type { JSONRPCMessage, Transport } from '@modelcontextprotocol/server';
import { serveStdio } from '@modelcontextprotocol/server/stdio';
import { errorBody } from '../base/errors.ts';
import { jsonLine, parseRecord } from '../base/json.ts';
import type { Peer } from '../operations/define.ts';
import type { Gateway } from '../operations/gateway.ts';
import { createMcpServer } from './server.ts';

/** Serves MCP to the far end of a pipe. The SDK's own transport would split, and check, each line a second time. */
export function serveMcpLines(
  gateway: Gateway,
  peer: Peer,
  output: Writable,
): { receive(line: string): void; close(): void } {
  let isOpen = true;
  const transport: Transport = {
    start: async () => {},
    send: async (message) => void (output.writable && output.write(jsonLine(message))),
    async close() {
      if (!isOpen) return;
      isOpen = false;
      transport.onclose?.();
    },
  };
  serveStdio(() => createMcpServer(gateway, peer), {
    transport,
    onerror: (error) => gateway.log.warn({ error: errorBody(error) }, 'mcp fault'),
  });
  return {
    receive(line) {
      const message = isOpen && parseRecord(line);
      if (message) transport.onmessage?.(message as JSONRPCMessage);
    },
    close: () => void transport.close(),
  };
}
