// An agent that speaks Claude Code's protocol and misbehaves on request: each message is a JSON list of the STEPS below.
// It calls no model and starts fast, so the benchmark and the soak use it too. For one that behaves, see fake-claude/.
import { spawn } from 'node:child_process';
import { appendFileSync, writeSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';

if (process.argv.includes('--version')) process.exit();

const write = (data) => new Promise((resolve) => process.stdout.write(data, resolve));
const line = (message) => `${JSON.stringify(message)}\n`;
let deaf = process.env.FAKE_DEAF === '1';

const result = (uuid, fields) => ({
  type: 'result',
  subtype: 'success',
  is_error: false,
  user_message_uuids: [uuid],
  ...fields,
});

const STEPS = {
  raw: (text) => write(text),
  emit: (message) => write(line(message)),
  say: (text) => write(line({ type: 'assistant', message: { content: [{ type: 'text', text }] } })),
  result: (fields, uuid) => write(line(result(uuid, fields))),
  stderr: ([text, times = 1]) => new Promise((resolve) => process.stderr.write(text.repeat(times), resolve)),
  /** Reports this many tool calls, each with its result and some text. */
  async work(count) {
    for (let step = 0; step < count; step++) {
      const call = { type: 'tool_use', id: `t${step}`, name: 'Read', input: { file_path: `file${step}` } };
      await write(
        line({ type: 'assistant', message: { content: [{ type: 'text', text: `Step **${step}**.` }, call] } }),
      );
      await write(
        line({ type: 'user', message: { content: [{ type: 'tool_result', tool_use_id: call.id, content: 'ok' }] } }),
      );
    }
  },
  wait: (ms) => sleep(ms),
  exit: (code) => process.exit(code),
  longAnswer: (megabytes, uuid) => write(line(result(uuid, { result: 'x'.repeat(megabytes * 2 ** 20) }))),
  longLine: (megabytes) => write(Buffer.alloc(megabytes * 2 ** 20, 'x')),
  async byteByByte(text, uuid) {
    for (const byte of Buffer.from(line(result(uuid, { result: text })))) {
      writeSync(1, Buffer.of(byte));
      await sleep(1);
    }
  },
  /** Asks permission with no tool call before it. */
  ask: (input) =>
    write(
      line({
        type: 'control_request',
        request_id: 'r',
        request: { subtype: 'can_use_tool', tool_name: 'Bash', input },
      }),
    ),
  /** Ignores all further input, interrupts included. */
  deaf() {
    deaf = true;
  },
  /** Ignores SIGTERM and the end of stdin. */
  stubborn() {
    process.on('SIGTERM', () => {});
    setInterval(() => {}, 1000);
  },
  /** A child with no environment and a session of its own, so that nothing can find it. It exits when its stderr closes. */
  ghost: () =>
    void spawn('/bin/sh', ['-c', 'while echo >&2; do sleep 0.2; done'], {
      detached: true,
      env: {},
      stdio: ['ignore', 1, 2],
    }),
  /** A child in a session of its own, which ignores SIGTERM and holds stdout. */
  orphan: () => void spawn('sh', ['-c', "trap '' TERM; sleep 600"], { detached: true, stdio: ['ignore', 1, 2] }),
};

/** A message with no steps is echoed. */
function stepsIn(content) {
  const message = content.split('## Message\n').at(-1);
  if (process.env.FAKE_JOURNAL) appendFileSync(process.env.FAKE_JOURNAL, `${message}\n`);
  return message.includes('[')
    ? JSON.parse(message.slice(message.indexOf('[')))
    : [{ result: { result: `echo: ${message}` } }];
}

createInterface({ input: process.stdin }).on('line', async (text) => {
  const { type, request_id, uuid, message } = JSON.parse(text);
  if (deaf) return;
  if (type === 'control_request') {
    await write(line({ type: 'control_response', response: { subtype: 'success', request_id } }));
  }
  if (type !== 'user') return;
  for (const step of stepsIn(message.content)) {
    const [[name, value]] = Object.entries(step);
    await STEPS[name](value, uuid);
  }
});
