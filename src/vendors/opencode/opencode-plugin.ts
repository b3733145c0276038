// A plugin that runs inside opencode. It makes opencode ask Iris about tool calls, and reports what became of the
// model's messages. It changes nothing on disk.
// opencode calls every export as a plugin, so there must be only one. The file is copied alone, so it imports nothing.

/** For each tool, an action (`allow`, `ask` or `deny`), or an action for each pattern. */
type Rules = Record<string, string | Record<string, string>>;

type Variables = Record<string, string>;

interface Config {
  model?: string;
  default_agent?: string;
  permission?: Rules;
  mcp?: Record<string, { type?: string; environment?: Variables }>;
  agent: Record<string, { model?: string; permission?: Rules; description?: string; mode?: string } | undefined>;
}

interface Message {
  id: string;
  sessionID: string;
  role: string;
  /** True for a summary that the model wrote to compact the conversation. */
  summary?: unknown;
  finish?: string;
}

interface Event {
  type: string;
  properties: { info?: Message; status?: { type: string } };
}

interface Hooks {
  event(input: { event: Event }): Promise<void>;
  'chat.params'(): Promise<void>;
  'experimental.compaction.autocontinue'(input: { overflow: boolean }, output: { enabled: boolean }): Promise<void>;
  config(config: Config): Promise<void>;
  'shell.env'(call: unknown, output: { env: Variables }): Promise<void>;
  'tool.execute.before'(call: { tool: string }, output: { args: { command?: string } }): Promise<void>;
}

/** The original values of the variables that Iris changed for opencode itself. Its child processes get these back. */
const ORIGINAL_ENV = JSON.parse(process.env.IRIS_RESTORE ?? '{}') as Variables;

/** In opencode the last matching rule wins, so a tool that appears again in a later layer moves to the end. */
function mergeRules(layers: (Rules | undefined)[]): Rules {
  const rules = new Map<string, Rules[string]>();
  for (const [tool, rule] of layers.flatMap((layer) => Object.entries(layer ?? {}))) {
    const earlier = rules.get(tool) ?? {};
    const earlierPatterns = typeof earlier === 'string' ? { '*': earlier } : earlier;
    rules.delete(tool);
    rules.set(tool, typeof rule === 'string' ? rule : { ...earlierPatterns, ...rule });
  }
  return Object.fromEntries(rules);
}

function replaceAllowWithAsk(rules: Rules): Rules {
  return JSON.parse(JSON.stringify(rules), (_key, value: unknown) => (value === 'allow' ? 'ask' : value)) as Rules;
}

/** The latest message of the model that is not a summary. */
let latestMessage: Message | undefined;
let isRetrying = false;

/** Sends Iris a `MessageReport`, as a notification on the ACP connection. */
function report({ id, sessionID }: Message, state: 'cut' | 'call' | 'discarded' | 'restarted'): void {
  const params = { sessionId: sessionID, messageId: id, state };
  process.stdout.write(`${JSON.stringify({ jsonrpc: '2.0', method: '_iris/message', params })}\n`);
}

function onModelMessage(message: Message): void {
  if (message.summary === true) {
    report(message, 'discarded');
    return;
  }
  latestMessage = message;
  if (message.finish === 'length') report(message, 'cut');
  if (message.finish === 'tool-calls') report(message, 'call');
  // Its stream ended early. As with text before a call, a short start is left out once the model has said more.
  if (message.finish === 'unknown') report(message, 'call');
}

export const iris = async (): Promise<Hooks> => ({
  async event({ event: { type, properties } }) {
    if (type === 'message.updated' && properties.info?.role === 'assistant') onModelMessage(properties.info);
    if (type === 'session.status' && properties.status?.type === 'retry') isRetrying = true;
  },
  /** Runs before each model call. A retry writes its text after the failed attempt's, in the same message. */
  async 'chat.params'() {
    if (isRetrying && latestMessage && !latestMessage.finish) report(latestMessage, 'restarted');
    isRetrying = false;
  },
  /** After compacting, opencode tells the model to go on, even if it had finished. */
  async 'experimental.compaction.autocontinue'({ overflow }, output) {
    if (!overflow && latestMessage?.finish === 'stop') output.enabled = false;
  },
  /** Defines the agent `iris`: a copy of the user's default agent that asks about whatever their rules leave open. */
  async config(config) {
    for (const server of Object.values(config.mcp ?? {})) {
      if (server.type === 'local') server.environment = { ...ORIGINAL_ENV, ...server.environment };
    }
    const defaultAgent = config.agent[config.default_agent ?? 'build'];
    // `task` is denied because it starts a subagent, which would work under rules of its own.
    const alwaysDenied = { task: 'deny', question: 'deny' };
    const rules = mergeRules([{ '*': 'ask' }, config.permission, defaultAgent?.permission, alwaysDenied]);
    const permission = process.env.IRIS_SCREENED ? replaceAllowWithAsk(rules) : rules;
    // Iris reads the description over ACP, which also shows it that the plugin has run.
    const description = { model: defaultAgent?.model ?? config.model, servers: Object.keys(config.mcp ?? {}) };
    config.agent.iris = { ...defaultAgent, mode: 'primary', permission, description: JSON.stringify(description) };
    config.default_agent = 'iris';
    // Iris passes the hub as the server `iris` too, so the user's own `iris mcp` entry would duplicate it.
    delete config.mcp?.iris;
  },
  async 'shell.env'(_call, { env }) {
    Object.assign(env, ORIGINAL_ENV);
  },
  /** opencode asks only about the programs in a command, and `> file` has none. Adding `true` makes it ask. */
  async 'tool.execute.before'({ tool }, { args }) {
    if (tool === 'bash' && args.command?.includes('>')) args.command = `true\n${args.command}`;
  },
});
