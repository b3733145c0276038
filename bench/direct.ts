// The baseline for a turn: an agent CLI driven over its own stdin and stdout, without Iris.
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createInterface } from 'node:readline';

type Ask = (message: string) => Promise<string>;

export interface DirectAgent {
  ask: Ask;
  close(): Promise<void>;
}

/** The fields that the benchmark reads, from the messages of all three protocols. */
interface Message {
  id?: number;
  type?: string;
  method?: string;
  result?: string & { sessionId: string; thread: { id: string } };
  params?: { delta?: string; update?: { sessionUpdate: string; content: { text: string } } };
}

interface Connection {
  send(message: object): void;
  /** Returns every message up to and including the first one that `isLast` accepts. */
  readUntil(isLast: (message: Message) => boolean): Promise<Message[]>;
  /** Sends a JSON-RPC request, and returns every message up to and including its response. */
  request(method: string, params: object): Promise<Message[]>;
}

async function openClaude({ send, readUntil }: Connection): Promise<Ask> {
  return async (content) => {
    send({ type: 'user', uuid: randomUUID(), client_composed: true, message: { role: 'user', content } });
    const messages = await readUntil(({ type }) => type === 'result');
    return String(messages.at(-1)?.result);
  };
}

async function openCodex({ send, readUntil, request }: Connection, cwd: string): Promise<Ask> {
  await request('initialize', { clientInfo: { name: 'bench', version: '1' } });
  send({ method: 'initialized' });
  const started = await request('thread/start', { cwd, sandbox: 'read-only' });
  const threadId = started.at(-1)?.result?.thread.id;
  return async (text) => {
    send({ id: 0, method: 'turn/start', params: { threadId, input: [{ type: 'text', text }] } });
    const messages = await readUntil(({ method }) => method === 'turn/completed');
    return messages.map(({ params }) => params?.delta).join('');
  };
}

async function openAcp({ request }: Connection, cwd: string): Promise<Ask> {
  await request('initialize', { protocolVersion: 1, clientCapabilities: {} });
  const started = await request('session/new', { cwd, mcpServers: [] });
  const sessionId = started.at(-1)?.result?.sessionId;
  return async (text) => {
    const messages = await request('session/prompt', { sessionId, prompt: [{ type: 'text', text }] });
    return messages
      .map(({ params }) => params?.update)
      .map((update) => (update?.sessionUpdate === 'agent_message_chunk' ? update.content.text : ''))
      .join('');
  };
}

export const AGENTS = {
  claude: {
    open: openClaude,
    // Iris also passes `--include-partial-messages` to stream the text. That cost counts as time that Iris adds.
    args: [
      '-p',
      '--input-format=stream-json',
      '--output-format=stream-json',
      '--verbose',
      '--permission-prompt-tool=stdio',
      '--permission-mode=default',
      '--settings={"crossSessionInbound":"refuse"}',
      '--disallowedTools=SendMessage,ListAgents,ScheduleWakeup,Monitor,Workflow',
    ],
    oneShotArgs: ['-p'],
  },
  codex: { open: openCodex, args: ['app-server'], oneShotArgs: ['exec', '--skip-git-repo-check'] },
  gemini: { open: openAcp, args: ['--acp', '--skip-trust'], oneShotArgs: ['--skip-trust', '-p'] },
  opencode: { open: openAcp, args: ['acp'], oneShotArgs: ['run'] },
};

export type AgentName = keyof typeof AGENTS;

/** Iris sets these variables for the agents that it starts, so the baseline gets them too. */
const WORKER_ENV = {
  CLAUDE_CODE_DISABLE_BACKGROUND_TASKS: '1',
  CLAUDE_CODE_DISABLE_CRON: '1',
  GEMINI_CLI_NO_RELAUNCH: 'true',
  OPENCODE_SERVER_PASSWORD: randomUUID(),
};

export function startDirect(agent: AgentName, cwd: string, env: NodeJS.ProcessEnv): DirectAgent {
  const { args, open } = AGENTS[agent];
  const child = spawn(agent, args, { cwd, env: { ...env, ...WORKER_ENV }, stdio: ['pipe', 'pipe', 'ignore'] });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  let lastId = 0;

  function send(message: object): void {
    child.stdin.write(`${JSON.stringify(message)}\n`);
  }

  async function readUntil(isLast: (message: Message) => boolean): Promise<Message[]> {
    const messages: Message[] = [];
    for (let line = await lines.next(); !line.done; line = await lines.next()) {
      const message: Message = JSON.parse(line.value);
      messages.push(message);
      if (isLast(message)) return messages;
    }
    throw new Error(`${agent} exited with no result`);
  }

  function request(method: string, params: object): Promise<Message[]> {
    const id = ++lastId;
    send({ jsonrpc: '2.0', id, method, params });
    return readUntil((message) => message.id === id && !message.method);
  }

  const opened = open({ send, readUntil, request }, cwd);
  return {
    ask: async (message) => (await opened)(message),
    async close() {
      if (child.kill()) await once(child, 'exit');
    },
  };
}
