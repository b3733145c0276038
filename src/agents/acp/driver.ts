import { type Driver, type Inspection, isScreened, type PastConversation } from '../agent.ts';
import { cannotEnforce, refuseClaudeOnly } from '../failures.ts';
import type { AgentProgram, Launcher } from '../launcher.ts';
import type { VendorName } from '../vendors.ts';
import { AcpAgent } from './agent.ts';
import type { Dialect } from './dialect.ts';
import { gemini } from './gemini.ts';
import { opencode } from './opencode.ts';
import { loadSdk, Peer } from './peer.ts';

const DIALECTS: Partial<Record<VendorName, Dialect>> = { gemini, opencode };

const dialectOf = ({ entry: { vendor } }: AgentProgram): Dialect => (vendor && DIALECTS[vendor]) ?? {};

async function briefly<T>(launcher: Launcher, errand: (peer: Peer) => Promise<T>): Promise<T> {
  const sdk = await loadSdk();
  return launcher.briefly((child) => errand(new Peer(sdk, child, launcher)), {
    env: dialectOf(launcher).environment?.(),
  });
}

async function conversations(launcher: Launcher, limit: number): Promise<PastConversation[] | undefined> {
  const ask = async (peer: Peer): Promise<PastConversation[] | undefined> => {
    if (!(await peer.greet()).agentCapabilities?.sessionCapabilities?.list) return undefined;
    const found: PastConversation[] = [];
    for await (const { sessionId: id, updatedAt, title } of peer.sessions()) {
      found.push({ id, updatedAt: Date.parse(updatedAt ?? '') || 0, preview: title ?? undefined });
    }
    return found.sort((a, b) => b.updatedAt - a.updatedAt).slice(0, limit);
  };
  return dialectOf(launcher).conversations?.(launcher, limit) ?? briefly(launcher, ask);
}

/** ACP tells of a missing login only when a conversation is begun. */
const inspect = (launcher: Launcher): Promise<Inspection[]> =>
  briefly(launcher, async (peer) => {
    const { agentInfo, agentCapabilities } = await peer.greet();
    const found: Inspection[] = [{ level: 'ok', message: `${[launcher.title, agentInfo?.version].join(' ').trim()}.` }];
    if (!agentCapabilities?.mcpCapabilities?.http) {
      found.push({
        level: 'warn',
        message: 'It takes no MCP server over HTTP, so it can ask other teams only with `iris ask`.',
      });
    }
    const login = await dialectOf(launcher).login?.(launcher);
    if (login) return [...found, login];
    await peer.request('session/new', { cwd: launcher.command.cwd, mcpServers: [] });
    return [...found, { level: 'ok', message: 'It begins a conversation without asking for a login.' }];
  });

export const acpDriver: Driver = {
  check(setup, launcher) {
    refuseClaudeOnly(setup, launcher);
    const dialect = dialectOf(launcher);
    if (isScreened(setup) && !dialect.screens) {
      const what = setup.readOnly ? 'reading only (grantPermission: no)' : "this team's rules";
      throw cannotEnforce(
        launcher,
        what,
        'Iris cannot have it ask about every call. Use claude, codex, gemini or opencode.',
      );
    }
  },
  checkMachine: async (setup, launcher) => dialectOf(launcher).checkMachine?.(setup, launcher),
  async prepare(start) {
    const sdk = await loadSdk();
    const dialect = dialectOf(start.launcher);
    const { command } = start.setup;
    const launch = (await dialect.launch?.(start)) ?? {};
    const env = { ...command.env, ...dialect.environment?.(), ...launch.env };
    return {
      command: { ...command, args: [...command.args, ...(launch.args ?? [])], env },
      connect: (child) => new AcpAgent(sdk, child, start, dialect, launch),
    };
  },
  conversations,
  forkArgs: async (id, launcher) => dialectOf(launcher).forkArgs?.(id, launcher),
  inspect,
};
