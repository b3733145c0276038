// The driver for Gemini CLI: the ACP driver, with a dialect for its quirks.
import { join } from 'node:path';
import type { Dialect, Launch } from '../../agents/acp/dialect.ts';
import { createAcpDriver } from '../../agents/acp/driver.ts';
import { type AgentSetup, type Driver, isScreened, type Retry, type StartOptions } from '../../agents/agent.ts';
import { cannotEnforce, classifyHttpStatus } from '../../agents/failures.ts';
import type { LocatedProgram } from '../../agents/program.ts';
import { isRecord, parseRecord } from '../../base/json.ts';
import { toToolCalls } from './calls.ts';
import { copyConversation, findChatFile, geminiHome, listConversations } from './chats.ts';
import { describeSilentServers, findMissingServers } from './mcp-servers.ts';
import { buildScreeningPolicy, findSystemPolicy } from './policy.ts';
import { listStartupFiles } from './startup-files.ts';
import { isTrustedByUser, mayHaveAllowRules } from './trust.ts';

async function checkMachine(setup: AgentSetup, program: LocatedProgram): Promise<void> {
  if (!isScreened(setup)) return;
  const file = await program.readFiles((reader) => findSystemPolicy(program, reader));
  if (file) throw cannotEnforce(program, "this team's policy", `${file} overrides Iris's policy. Use another agent.`);
}

/** The arguments that make Gemini CLI ask about every call. */
async function policyArgs({ setup, credentials, program }: StartOptions): Promise<string[]> {
  const policy = await program.readFiles((reader) => buildScreeningPolicy(setup, program, reader));
  return ['--admin-policy', await credentials.writePrivateFile('policy.toml', policy)];
}

/** Gemini CLI never asks about an MCP server that the user trusts, so a screened team has no others. */
function allowedServerArgs({ onlyServers = [] }: AgentSetup): string[] {
  return ['--allowed-mcp-server-names', ['iris', ...onlyServers].join(',')];
}

/**
 * The variable that loads the project's settings, unless the user distrusts the project. `--skip-trust` keeps the hub's
 * MCP server, but takes effect too late for those.
 */
function trustVariables(isTrusted: boolean | undefined): Record<string, string> {
  return isTrusted === false ? {} : { GEMINI_CLI_TRUST_WORKSPACE: 'true' };
}

async function prepareLaunch(start: StartOptions): Promise<Launch> {
  const { setup, program, credentials } = start;
  const { isTrusted, projectAllows, userAllows } = await program.readFiles((reader) => ({
    isTrusted: isTrustedByUser(program, reader),
    projectAllows: mayHaveAllowRules(reader, join(setup.command.cwd, '.gemini')),
    userAllows: mayHaveAllowRules(reader, geminiHome(program, reader)),
  }));
  // A project that the user has never trusted gets its servers, but cannot approve its own calls.
  const asksAboutAll = isScreened(setup) || (projectAllows && isTrusted === undefined);
  const args = ['--skip-trust', '--approval-mode', 'default'];
  if (asksAboutAll) args.push(...(await policyArgs(start)));
  if (isScreened(setup)) args.push(...allowedServerArgs(setup));
  if (setup.model) args.push('--model', setup.model);
  const logFile = await credentials.writePrivateFile('debug.log', '');
  return {
    args,
    env: { GEMINI_DEBUG_LOG_FILE: logFile, ...trustVariables(isTrusted) },
    hasModel: true,
    mayActUnasked: !asksAboutAll && (projectAllows || userAllows),
    findMissingServers: () => findMissingServers(program, logFile),
    toToolCalls: (call) => toToolCalls(call, setup.command.cwd),
  };
}

async function explainSlowStart(program: LocatedProgram): Promise<string | undefined> {
  const isTrusted = await program.readFiles((reader) => isTrustedByUser(program, reader));
  return describeSilentServers(program, { ...environment(), ...trustVariables(isTrusted) });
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

  // When its Google login has expired, it then prints `loginPrompt` instead of opening a browser.
  NO_BROWSER: 'true',
});

const dialect: Dialect = {
  checkMachine,

  environment,
  loginPrompt: /Please visit the following URL to authorize/,
  prepareLaunch,
  listStartupFiles,
  explainSlowStart,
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
