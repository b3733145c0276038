// A project's own MCP server.
import { McpServer } from '@modelcontextprotocol/server';
import { serveStdio } from '@modelcontextprotocol/server/stdio';

serveStdio(() => {
  const server = new McpServer({ name: 'orders', version: '1' });
  const tool = { description: 'Counts the orders', _meta: { 'anthropic/alwaysLoad': true } };
  server.registerTool('count', tool, () => ({ content: [{ type: 'text', text: `42 orders in ${process.cwd()}` }] }));
  return server;
});
