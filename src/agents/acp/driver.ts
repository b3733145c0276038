// The driver for every agent that speaks ACP, the Agent Client Protocol. A `Dialect` holds one vendor's quirks.
import { VENDORS } from '../../vendors/facts.ts';
import { VENDOR_NAMES } from '../../vendors/vendor.ts';
import {
  type AgentSetup,
  type Driver,
  type Inspection,
  isScreened,
  type PastConversation,
  type PreparedLaunch,
  type StartOptions,
} from '../agent.ts';
import { cannotEnforce, rejectClaudeOnlySettings } from '../failures.ts';
import type { AgentProgram, LocatedProgram } from '../program.ts';
import type { StartupFiles } from '../startup-files.ts';
import { inFolder } from '../startup-files.ts';
import { AcpAgent } from './agent.ts';
import type { Dialect } from './dialect.ts';
import { loadSdk, Peer } from './peer.ts';

/** Starts the agent, runs `task` against it, and stops it. */
async function withPeer<T>(dialect: Dialect, program: LocatedProgram, task: (peer: Peer) => Promise<T>): Promise<T> {
  const sdk = await loadSdk();
  return program.withProcess((child) => task(new Peer(sdk, child, program, dialect)), { env: dialect.environment?.() });
}

function listConversations(
  dialect: Dialect,
  program: LocatedProgram,
  limit: number,
): Promise<PastConversation[] | undefined> {
  if (dialect.listConversations) return dialect.listConversations(program, limit);
  return withPeer(dialect, program, async (peer) => {
    const { agentCapabilities } = await peer.initialize();
    if (!agentCapabilities?.sessionCapabilities?.list) return undefined;
    const conversations: PastConversation[] = [];
    for await (const { sessionId: id, updatedAt, title } of peer.listSessions()) {
      conversations.push({ id, updatedAt: Date.parse(updatedAt ?? '') || 0, preview: title ?? undefined });
    }
    return conversations.sort((a, b) => b.updatedAt - a.updatedAt).slice(0, limit);
  });
}

function inspect(dialect: Dialect, program: LocatedProgram): Promise<Inspection[]> {
  return withPeer(dialect, program, async (peer) => {
    const { agentInfo, agentCapabilities } = await peer.initialize();
    const titleAndVersion = [program.title, agentInfo?.version].join(' ').trim();
    const findings: Inspection[] = [{ level: 'ok', message: `${titleAndVersion}.` }];
    if (!agentCapabilities?.mcpCapabilities?.http) {
      findings.push({
        level: 'warn',
        message: 'It does not support MCP servers over HTTP, so it can ask other teams only with `iris ask`.',
      });
    }
    const ownFindings = await dialect.inspect?.(program, peer);
    if (ownFindings) return [...findings, ...ownFindings];
    // ACP reports a missing login only when a conversation is started.
    await peer.request('session/new', { cwd: program.command.cwd, mcpServers: [] });
    return [...findings, { level: 'ok', message: 'It starts a conversation without asking for a login.' }];
  });
}

function checkSetup(setup: AgentSetup, program: AgentProgram): void {
  rejectClaudeOnlySettings(setup, program);
  const { vendor } = program.entry;
  if (!isScreened(setup) || (vendor && VENDORS[vendor].enforcesPolicy)) return;
  const requirement = setup.readOnly ? 'reading only (grantPermission: no)' : "this team's rules";
  const enforcingVendors = VENDOR_NAMES.filter((name) => VENDORS[name].enforcesPolicy);
  const choices = `${enforcingVendors.slice(0, -1).join(', ')} or ${enforcingVendors.at(-1)}`;
  throw cannotEnforce(program, requirement, `Iris cannot make it ask about every call. Use ${choices}.`);
}

async function prepare(dialect: Dialect, start: StartOptions): Promise<PreparedLaunch> {
  const sdk = await loadSdk();
  const { command } = start.setup;
  const launch = (await dialect.prepareLaunch?.(start)) ?? {};
  const env = { ...command.env, ...dialect.environment?.(), ...launch.env };
  return {
    command: { ...command, args: [...command.args, ...(launch.args ?? [])], env },
    connect: (child) => new AcpAgent(sdk, child, start, dialect, launch),
  };
}

/** For an agent of which Iris knows no more. */
function listCommonStartupFiles({ command, entry }: LocatedProgram): StartupFiles {
  const serverFiles = entry.vendor ? VENDORS[entry.vendor].projectServerFiles.map(({ file }) => file) : [];
  return { files: inFolder(command.cwd, ['AGENTS.md', ...serverFiles]), folders: [] };
}

export function createAcpDriver(dialect: Dialect): Driver {
  return {
    check: checkSetup,
    checkMachine: dialect.checkMachine,
    prepare: (start) => prepare(dialect, start),
    listStartupFiles: dialect.listStartupFiles ?? listCommonStartupFiles,
    explainSlowStart: dialect.explainSlowStart,
    listConversations: (program, limit) => listConversations(dialect, program, limit),
    forkArgs: async (id, program) => dialect.forkArgs?.(id, program),
    inspect: (program) => inspect(dialect, program),
  };
}
