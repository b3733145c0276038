// A plugin that runs inside opencode. It makes opencode ask Iris about tool calls, and reports what ACP leaves
// out. It changes nothing on disk.
// opencode calls every export as a plugin, so there must be only one. The file is copied alone, so it imports only
// types.
import type { Report, ReportedCall } from '../../agents/acp/reports.ts';
import type { MissingServer } from '../../agents/mcp-servers.ts';

/** For each tool, an action (`allow`, `ask` or `deny`), or an action for each pattern. */
type Rules = Record<string, string | Record<string, string>>;

type Variables = Record<string, string>;

interface ServerConfig {
  type?: string;
  environment?: Variables;
  timeout?: number;
}

interface Config {
  model?: string;
  default_agent?: string;
  permission?: Rules;
  mcp?: Record<string, ServerConfig>;
  agent: Record<string, { model?: string; permission?: Rules; description?: string; mode?: string } | undefined>;
}

interface Message {
  id: string;
  role: string;
  /** True for a summary that the model wrote to compact the conversation. */
  summary?: unknown;
  finish?: string;
}

interface Event {
  type: string;
  properties: {
    info?: Message;
    /** `next` is the time of a retry, in Unix milliseconds. */
    status?: { type: string; message: string; next: number };
    /** These two describe a permission request. */
    id?: string;
    tool?: { callID: string };
    /** These two describe the reply to one. */
    requestID?: string;
    reply?: string;
  };
}

interface ToolPart {
  messageID: string;
  callID?: string;
  state?: { error?: string };
}

/** The part of opencode's own API that the plugin calls. */
interface Client {
  mcp: { status(): Promise<{ data?: Record<string, { status: string; error?: string }> }> };
}

interface Hooks {
  event(input: { event: Event }): Promise<void>;
  'chat.params'(): Promise<void>;
  'experimental.compaction.autocontinue'(input: { overflow: boolean }, output: { enabled: boolean }): Promise<void>;
  'experimental.chat.messages.transform'(input: unknown, output: { messages: { parts: ToolPart[] }[] }): Promise<void>;
  config(config: Config): Promise<void>;
  'shell.env'(call: unknown, output: { env: Variables }): Promise<void>;
  'tool.execute.before'(call: { tool: string; callID: string }, output: { args: { command?: string } }): Promise<void>;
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

/** The calls of the latest message, by id. */
const calls = new Map<string, ReportedCall[]>();
/** The call id of each permission request that is open, by the request's id. */
const openRequests = new Map<string | undefined, string>();
/** Each is `<message id> <call id>`. */
const droppedCalls = new Set<string>();
/** The servers that were given Iris's timeout for starting. */
let serversWithShortTimeout: ServerConfig[] = [];

const DROPPED_ERROR =
  'This call was not run, because another call made at the same time was denied. You may try it again.';

const SERVER_STATES: Record<string, MissingServer['state'] | undefined> = {
  failed: 'failed',
  needs_auth: 'needs_login',
  needs_client_registration: 'needs_login',
};

/** Sends a notification on the ACP connection. */
function send(params: Report): void {
  process.stdout.write(`${JSON.stringify({ jsonrpc: '2.0', method: '_iris/report', params })}\n`);
}

function report({ id }: Message, state: 'cut' | 'call' | 'discarded' | 'restarted'): void {
  send({ type: 'message', messageId: id, state });
}

/** When one request is rejected, opencode rejects all others that are open, and says that the user did. */
function onPermissionReply({ requestID, reply }: Event['properties']): void {
  if (!openRequests.delete(requestID) || reply !== 'reject') return;
  for (const toolCallId of openRequests.values()) {
    droppedCalls.add(`${latestMessage?.id} ${toolCallId}`);
    send({ type: 'dropped', toolCallId });
  }
  openRequests.clear();
}

async function reportServers(client: Client): Promise<void> {
  const { data: statuses = {} } = await client.mcp.status();
  // The servers have started by now, and the same timeout would also limit their tools.
  for (const server of serversWithShortTimeout) server.timeout = undefined;
  const missing = Object.entries(statuses).flatMap(([name, { status, error }]) => {
    const state = SERVER_STATES[status];
    const hint = error?.includes('timed out') ? `; mcp.${name}.timeout in opencode's config gives it longer` : '';
    return state ? { name, state, error: error && error + hint } : [];
  });
  send({ type: 'servers', missing });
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

export const iris = async ({ client }: { client: Client }): Promise<Hooks> => ({
  async event({ event: { type, properties } }) {
    if (type === 'message.updated' && properties.info?.role === 'assistant') onModelMessage(properties.info);
    if (type === 'permission.asked' && properties.tool) openRequests.set(properties.id, properties.tool.callID);
    if (type === 'permission.replied') onPermissionReply(properties);
    if (type === 'session.status' && properties.status?.type === 'retry') {
      isRetrying = true;
      send({
        type: 'retry',
        reason: properties.status.message,
        delayMs: Math.max(0, properties.status.next - Date.now()),
      });
    }
  },
  /** Runs before each model call. A retry writes its text after the failed attempt's, in the same message. */
  async 'chat.params'() {
    if (isRetrying && latestMessage && !latestMessage.finish) report(latestMessage, 'restarted');
    isRetrying = false;
    calls.clear();
    await reportServers(client);
  },
  async 'experimental.chat.messages.transform'(_input, { messages }) {
    for (const { messageID, callID, state } of messages.flatMap(({ parts }) => parts)) {
      if (state?.error && droppedCalls.has(`${messageID} ${callID}`)) state.error = DROPPED_ERROR;
    }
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
    serversWithShortTimeout = Object.values(config.mcp ?? {}).filter(({ timeout }) => timeout === undefined);
    for (const server of serversWithShortTimeout) server.timeout = Number(process.env.IRIS_SERVER_WAIT_MS);
    const defaultAgent = config.agent[config.default_agent ?? 'build'];
    // `task` is denied because it starts a subagent, which would work under rules of its own.
    const alwaysDenied = { task: 'deny', question: 'deny' };
    const rules = mergeRules([{ '*': 'ask' }, config.permission, defaultAgent?.permission, alwaysDenied]);
    const permission = process.env.IRIS_SCREENED ? replaceAllowWithAsk(rules) : rules;
    // Iris reads the description over ACP, which also shows it that the plugin has run.
    const description = {
      model: defaultAgent?.model ?? config.model,
      servers: Object.keys(config.mcp ?? {}),
      hasAllowRules: JSON.stringify(permission).includes('"allow"'),
    };
    config.agent.iris = { ...defaultAgent, mode: 'primary', permission, description: JSON.stringify(description) };
    config.default_agent = 'iris';
    // Iris passes the hub as the server `iris` too, so the user's own `iris mcp` entry would duplicate it.
    delete config.mcp?.iris;
  },
  async 'shell.env'(_call, { env }) {
    Object.assign(env, ORIGINAL_ENV);
  },
  async 'tool.execute.before'({ tool, callID: toolCallId }, { args }) {
    // opencode asks only about the programs in a command, and `> file` has none. Adding `true` makes it ask.
    if (tool === 'bash' && args.command?.includes('>')) args.command = `true\n${args.command}`;
    const sameId = [...(calls.get(toolCallId) ?? []), { tool, args }];
    calls.set(toolCallId, sameId);
    send({ type: 'calls', toolCallId, calls: sameId });
  },
});
