// Checks the version and login of an installed Claude Code, without a model call.
import type { Inspection } from '../../agents/agent.ts';
import type { LocatedProgram } from '../../agents/program.ts';
import { parseRecord } from '../../base/json.ts';
import { compareVersions } from '../../base/release.ts';
import { keychainHint } from './failures.ts';

/** Older versions run a message that starts with `/` as a command, and inline any file named with `@`. */
const OLDEST_SAFE_VERSION = '2.1.248';

async function readAuthStatus(
  program: LocatedProgram,
  env?: Record<string, string>,
): Promise<Record<string, unknown> | undefined> {
  const { stdout } = await program.run(['auth', 'status'], env);
  return parseRecord(stdout);
}

async function inspectLogin(program: LocatedProgram): Promise<Inspection> {
  const status = await readAuthStatus(program);
  if (!status) {
    return { level: 'warn', message: 'It does not say whether it is logged in.', hint: 'Run `claude update`.' };
  }
  if (!status.loggedIn)
    return {
      level: 'fail',
      message: 'It is not logged in.',
      hint: keychainHint(program) ?? 'Run `claude auth login`.',
    };
  if (status.apiKeySource !== 'ANTHROPIC_API_KEY') {
    const payer = status.subscriptionType
      ? `Your ${status.subscriptionType} subscription`
      : (status.apiKeySource ?? status.authMethod);
    return { level: 'ok', message: `It is logged in. ${payer} pays.` };
  }
  // While the key is set, Claude Code does not mention a subscription.
  const statusWithoutKey = await readAuthStatus(program, { ANTHROPIC_API_KEY: '' });
  if (!statusWithoutKey?.loggedIn) {
    return { level: 'ok', message: 'It is logged in. The API key in ANTHROPIC_API_KEY pays.' };
  }
  return {
    level: 'warn',
    message: 'ANTHROPIC_API_KEY is set as well as your subscription login. The API key pays, not the subscription.',
    hint: 'To use the subscription, unset ANTHROPIC_API_KEY and run `iris stop`.',
  };
}

function inspectVersion(version: string): Inspection {
  if (compareVersions(version, OLDEST_SAFE_VERSION) >= 0) return { level: 'ok', message: `Claude Code ${version}.` };
  return {
    level: 'warn',
    message: `Claude Code ${version} runs /commands and reads @paths that appear in a message.`,
    hint: 'Run `claude update`.',
  };
}

export async function inspect(program: LocatedProgram): Promise<Inspection[]> {
  const { stdout } = await program.run(['--version']);
  const version = /\d+\.\d+\.\d+/.exec(stdout)?.[0];
  if (!version) {
    return [{ level: 'fail', message: 'It does not report its version.', hint: 'Run `claude --version` to see why.' }];
  }
  return [inspectVersion(version), await inspectLogin(program)];
}
