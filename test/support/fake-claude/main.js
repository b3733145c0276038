#!/usr/bin/env node
// A light stand-in for Claude Code, which `npm run test:quick` puts on the PATH as `claude`. It calls the scripted model, runs
// tools, asks for approval, delegates through Iris and keeps transcripts. The same tests run against the real CLI in `npm test`.
// It has no subagents, compaction, command hooks or stdio MCP servers: a test that needs one cannot be a quick test.
import { text } from 'node:stream/consumers';
import { readOptions } from './options.js';
import { Session } from './session.js';
import { serve } from './stream-json.js';
import { Turn } from './turn.js';

/** A run such as `claude -p "hello"`, where nobody can approve a tool call. */
async function runOnce(session, signal) {
  const { prompt, outputFormat } = session.options;
  const host = {
    emit() {},
    runHooks: async () => undefined,
    askPermission: async () => ({ behavior: 'deny', message: 'Nobody is there to approve this.' }),
  };
  const result = await new Turn(session, host, signal).run(prompt ?? (await text(process.stdin)));
  console.log(outputFormat === 'json' ? JSON.stringify(result) : result.result);
  process.exitCode = result.is_error ? 1 : 0;
}

// Tests find the agent by its command line, which for the real one does not start with `node`.
process.title = process.argv.slice(1).join(' ');

// Aborting kills a running command, which has a process group of its own.
const shutdown = new AbortController();
process.on('SIGTERM', () => {
  shutdown.abort();
  process.exit(143);
});

try {
  const session = new Session(readOptions(process.argv.slice(2)));
  if (session.options.inputFormat === 'stream-json') {
    serve(session, shutdown.signal);
  } else {
    await runOnce(session, shutdown.signal);
  }
} catch (error) {
  console.error(`Error: ${error.message}`);
  process.exitCode = 1;
}
