// The baseline: an agent driven over its own pipes, with nothing in between.
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createInterface } from 'node:readline';

export interface Direct {
  ask(message: string): Promise<string>;
  close(): Promise<unknown>;
}

interface Message {
  id?: number;
  type?: string;
  method?: string;
  result?: string & { sessionId: string; thread: { id: string } };
  params?: { delta?: string; update?: { sessionUpdate: string; content: { text: string } } };
}

interface Pipes {
  send(message: object): void;
  /** Reads up to the first message that `isLast` accepts, and gives all that it read. */
  until(isLast: (message: Message) => boolean): Promise<Message[]>;
  request(method: string, params: object): Promise<Message[]>;
}

type Ask = Direct['ask'];

async function claude({ send, until }: Pipes): Promise<Ask> {
  return async (content) => {
    send({ type: 'user', uuid: randomUUID(), client_composed: true, message: { role: 'user', content } });
    return String((await until(({ type }) => type === 'result')).at(-1)?.result);
  };
}

async function codex({ send, until, request }: Pipes, cwd: string): Promise<Ask> {
  await request('initialize', { clientInfo: { name: 'bench', version: '1' } });
  send({ method: 'initialized' });
  const threadId = (await request('thread/start', { cwd, sandbox: 'read-only' })).at(-1)?.result?.thread.id;
  return async (text) => {
    send({ id: 0, method: 'turn/start', params: { threadId, input: [{ type: 'text', text }] } });
    return (await until(({ method }) => method === 'turn/completed')).map(({ params }) => params?.delta).join('');
  };
}

async function acp({ request }: Pipes, cwd: string): Promise<Ask> {
  await request('initialize', { protocolVersion: 1, clientCapabilities: {} });
  const sessionId = (await request('session/new', { cwd, mcpServers: [] })).at(-1)?.result?.sessionId;
  return async (text) => {
    const updates = (await request('session/prompt', { sessionId, prompt: [{ type: 'text', text }] })).map(
      ({ params }) => params?.update,
    );
    return updates
      .map((update) => (update?.sessionUpdate === 'agent_message_chunk' ? update.content.text : ''))
      .join('');
  };
}

export const AGENTS = {
  // It does not ask for the text as it is written, which Iris does and pays for.
  claude: {
    open: claude,
    args: [
      ...['-p', '--input-format', 'stream-json', '--output-format', 'stream-json', '--verbose'],
      ...['--permission-prompt-tool', 'stdio', '--permission-mode', 'default'],
      ...['--settings', '{"crossSessionInbound":"refuse"}'],
      ...['--disallowedTools', 'SendMessage,ListAgents,ScheduleWakeup,Monitor,Workflow'],
    ],
    oneShot: ['-p'],
  },
  codex: { open: codex, args: ['app-server'], oneShot: ['exec', '--skip-git-repo-check'] },
  gemini: { open: acp, args: ['--acp', '--skip-trust'], oneShot: ['--skip-trust', '-p'] },
  opencode: { open: acp, args: ['acp'], oneShot: ['run'] },
};

export type AgentName = keyof typeof AGENTS;

const QUIET = {
  CLAUDE_CODE_DISABLE_BACKGROUND_TASKS: '1',
  CLAUDE_CODE_DISABLE_CRON: '1',
  GEMINI_CLI_NO_RELAUNCH: 'true',
  OPENCODE_SERVER_PASSWORD: randomUUID(),
};

export function startDirect(agent: AgentName, cwd: string, env: NodeJS.ProcessEnv): Direct {
  const child = spawn(agent, AGENTS[agent].args, { cwd, env: { ...env, ...QUIET }, stdio: ['pipe', 'pipe', 'ignore'] });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  let requests = 0;
  const send: Pipes['send'] = (message) => void child.stdin.write(`${JSON.stringify(message)}\n`);
  const until: Pipes['until'] = async (isLast) => {
    const read: Message[] = [];
    for (let line = await lines.next(); !line.done; line = await lines.next()) {
      read.push(JSON.parse(line.value) as Message);
      if (isLast(read.at(-1) as Message)) return read;
    }
    throw new Error(`${agent} exited with no result`);
  };
  const request: Pipes['request'] = (method, params) => {
    const id = ++requests;
    send({ jsonrpc: '2.0', id, method, params });
    return until((message) => message.id === id && !message.method);
  };
  const opened = AGENTS[agent].open({ send, until, request }, cwd);
  return {
    ask: async (message) => (await opened)(message),
    close: () => (child.kill() ? once(child, 'exit') : Promise.resolve()),
  };
}
