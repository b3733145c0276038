// The baseline: Claude Code driven over its own pipes, with nothing in between.
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createInterface } from 'node:readline';

export interface Direct {
  ask(message: string): Promise<string>;
  close(): Promise<unknown>;
}

/** It does not ask for the text as it is written, which Iris does and pays for. */
export function startDirect(claude: string, cwd: string, env: NodeJS.ProcessEnv): Direct {
  const args = [
    ...['-p', '--input-format', 'stream-json', '--output-format', 'stream-json', '--verbose'],
    ...['--permission-prompt-tool', 'stdio', '--permission-mode', 'default', '--session-id', randomUUID()],
    ...['--settings', '{"crossSessionInbound":"refuse"}'],
    ...['--disallowedTools', 'SendMessage,ListAgents,ScheduleWakeup,Monitor,Workflow'],
  ];
  const quiet = { CLAUDE_CODE_DISABLE_BACKGROUND_TASKS: '1', CLAUDE_CODE_DISABLE_CRON: '1' };
  const child = spawn(claude, args, { cwd, env: { ...env, ...quiet }, stdio: ['pipe', 'pipe', 'inherit'] });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return {
    async ask(content) {
      const message = { type: 'user', uuid: randomUUID(), client_composed: true, message: { role: 'user', content } };
      child.stdin.write(`${JSON.stringify(message)}\n`);
      for (let line = await lines.next(); !line.done; line = await lines.next()) {
        const { type, result } = JSON.parse(line.value) as { type: string; result: string };
        if (type === 'result') return result;
      }
      throw new Error('Claude Code exited with no result');
    },
    close: () => (child.kill() ? once(child, 'exit') : Promise.resolve()),
  };
}
