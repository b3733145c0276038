// Runs inside opencode, which calls each export as a plugin. It imports nothing, and changes nothing on disk.

type Rules = Record<string, string | Record<string, string>>;

type Variables = Record<string, string>;

interface Config {
  model?: string;
  default_agent?: string;
  permission?: Rules;
  mcp?: Record<string, { type?: string; environment?: Variables }>;
  agent: Record<string, { model?: string; permission?: Rules; description?: string; mode?: string } | undefined>;
}

interface Hooks {
  config(config: Config): Promise<void>;
  'shell.env'(call: unknown, given: { env: Variables }): Promise<void>;
  'tool.execute.before'(call: { tool: string }, given: { args: { command?: string } }): Promise<void>;
}

/** What Iris changed for opencode alone, as it was. */
const RESTORED = JSON.parse(process.env.IRIS_RESTORE ?? '{}') as Variables;

/** The last rule that fits wins, so a rule that is given again moves to the end. */
function merged(layers: (Rules | undefined)[]): Rules {
  const rules = new Map<string, Rules[string]>();
  for (const [tool, rule] of layers.flatMap((layer) => Object.entries(layer ?? {}))) {
    const earlier = rules.get(tool) ?? {};
    rules.delete(tool);
    rules.set(
      tool,
      typeof rule === 'string' ? rule : { ...(typeof earlier === 'string' ? { '*': earlier } : earlier), ...rule },
    );
  }
  return Object.fromEntries(rules);
}

export const iris = async (): Promise<Hooks> => ({
  /** Makes the agent `iris`: the user's usual one, but it asks about whatever their rules do not settle. */
  async config(config) {
    for (const server of Object.values(config.mcp ?? {})) {
      if (server.type === 'local') server.environment = { ...RESTORED, ...server.environment };
    }
    const usual = config.agent[config.default_agent ?? 'build'];
    // A subagent would work under rules of its own.
    const rules = merged([{ '*': 'ask' }, config.permission, usual?.permission, { task: 'deny', question: 'deny' }]);
    const asking = (_key: string, value: unknown): unknown => (value === 'allow' ? 'ask' : value);
    const permission = process.env.IRIS_SCREENED ? (JSON.parse(JSON.stringify(rules), asking) as Rules) : rules;
    // The description comes back over ACP, and so shows that this has run.
    const description = JSON.stringify({ model: usual?.model ?? config.model, servers: Object.keys(config.mcp ?? {}) });
    config.agent.iris = { ...usual, mode: 'primary', permission, description };
    config.default_agent = 'iris';
    // The hub is given under this name too, and through the user's `iris mcp` it would be there twice.
    delete config.mcp?.iris;
  },
  async 'shell.env'(_call, { env }) {
    Object.assign(env, RESTORED);
  },
  /** It asks only about the programs in a command, and `> file` has none. */
  async 'tool.execute.before'({ tool }, { args }) {
    if (tool === 'bash' && args.command?.includes('>')) args.command = `true\n${args.command}`;
  },
});
