// The driver for Gemini CLI: the ACP driver, with a dialect for its quirks.
import type { Dialect, Launch } from '../../agents/acp/dialect.ts';
import { createAcpDriver } from '../../agents/acp/driver.ts';
import { type AgentSetup, type Driver, isScreened, type Retry, type StartOptions } from '../../agents/agent.ts';
import { cannotEnforce, classifyHttpStatus } from '../../agents/failures.ts';
import type { LocatedProgram } from '../../agents/program.ts';
import { isRecord, parseRecord } from '../../base/json.ts';
import { toToolCalls } from './calls.ts';
import { copyConversation, findChatFile, listConversations } from './chats.ts';
import { explainSlowStart, findMissingServers } from './mcp-servers.ts';
import { buildScreeningPolicy, findSystemPolicy } from './policy.ts';
import { listStartupFiles, mayHaveAllowRules } from './startup-files.ts';

async function checkMachine(setup: AgentSetup, program: LocatedProgram): Promise<void> {
  if (!isScreened(setup)) return;
  const file = await program.readFiles((reader) => findSystemPolicy(program, reader));
  if (file) throw cannotEnforce(program, "this team's policy", `${file} overrides Iris's policy. Use another agent.`);
}

/** The arguments that make Gemini CLI ask about every call. */
async function screeningArgs({ setup, credentials, program }: StartOptions): Promise<string[]> {
  const policy = await program.readFiles((reader) => buildScreeningPolicy(setup, program, reader));
  const policyFile = await credentials.writePrivateFile('policy.toml', policy);
  // Gemini CLI never asks about an MCP server that the user trusts, so all other servers are left out.
  const allowedServers = ['iris', ...(setup.onlyServers ?? [])];
  return ['--admin-policy', policyFile, '--allowed-mcp-server-names', allowedServers.join(',')];
}

async function prepareLaunch(start: StartOptions): Promise<Launch> {
  const { setup, program, credentials } = start;
  const args = ['--approval-mode', 'default'];
  if (isScreened(setup)) args.push(...(await screeningArgs(start)));
  if (setup.model) args.push('--model', setup.model);
  const mayActUnasked = !isScreened(setup) && (await program.readFiles((reader) => mayHaveAllowRules(program, reader)));
  const logFile = await credentials.writePrivateFile('debug.log', '');
  return {
    args,
    env: { GEMINI_DEBUG_LOG_FILE: logFile },
    findMissingServers: () => findMissingServers(program, logFile),
    hasModel: true,
    mayActUnasked,
    toToolCalls: (call) => toToolCalls(call, setup.command.cwd),
  };
}

/** Such as `[Retry 1/10] {"error":{"code":429,"message":"Slow down"}}. Retrying in 5s...`. */
const RETRY_THOUGHT = /^\W*Retry \d+\/\d+\W? (.*?)(?:\. Retrying in (\d+)s\.*)?$/s;

function parseRetry(thought: string): Retry | undefined {
  const [, cause, seconds] = RETRY_THOUGHT.exec(thought) ?? [];
  if (cause === undefined) return undefined;
  const status = /"code":\s*(\d+)/.exec(cause)?.[1];
  const error = parseRecord(cause)?.error;
  const reason = isRecord(error) ? String(error.message) : cause;
  return { type: 'retry', kind: classifyHttpStatus(Number(status)), reason, delayMs: Number(seconds ?? 0) * 1000 };
}

const environment = (): Record<string, string> => ({
  // Otherwise Gemini CLI starts a second Node process, only to give it more memory.
  GEMINI_CLI_NO_RELAUNCH: 'true',
  // In an untrusted folder it drops all MCP servers. `--skip-trust` comes too late to load the project's own.
  GEMINI_CLI_TRUST_WORKSPACE: 'true',
  // When its Google login has expired, it then prints `loginPrompt` instead of opening a browser.
  NO_BROWSER: 'true',
});

const dialect: Dialect = {
  checkMachine,

  environment,
  loginPrompt: /Please visit the following URL to authorize/,
  prepareLaunch,
  listStartupFiles,
  explainSlowStart: (program) => explainSlowStart(program, environment()),
  modeChange: { text: /^\[MODE_UPDATE\] \w+$/, mode: 'default' },
  hidesFailedReplies: true,
  parseRetry,
  listConversations: (program, limit) => program.readFiles((reader) => listConversations(program, reader, limit)),
  copyConversation,
  async forkArgs(id, program) {
    const file = await program.readFiles((reader) => findChatFile(program, reader, id));
    return file ? ['--session-file', file] : undefined;
  },
};

export const geminiDriver: Driver = createAcpDriver(dialect);
