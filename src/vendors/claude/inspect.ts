// Asks an installed Claude Code about itself, with no model call.

import type { Inspection } from '../../agents/agent.ts';
import type { LocatedProgram } from '../../agents/program.ts';
import { parseRecord } from '../../base/json.ts';
import { compareVersions } from '../../base/release.ts';

/** Before this, it runs a message that starts with `/` and inlines any file that one names with `@`. */
const OLDEST_SAFE = '2.1.248';

async function login(launcher: LocatedProgram): Promise<Inspection> {
  const status = parseRecord((await launcher.run(['auth', 'status'])).stdout);
  if (!status) {
    return { level: 'warn', message: 'It does not say whether it is logged in.', hint: 'Run `claude update`.' };
  }
  if (!status.loggedIn) return { level: 'fail', message: 'It is not logged in.', hint: 'Run `claude auth login`.' };
  if (status.apiKeySource !== 'ANTHROPIC_API_KEY') {
    const payer = status.subscriptionType
      ? `Your ${status.subscriptionType} subscription`
      : (status.apiKeySource ?? status.authMethod);
    return { level: 'ok', message: `It is logged in. ${payer} pays.` };
  }
  // With the key set it does not mention a subscription.
  const without = parseRecord((await launcher.run(['auth', 'status'], { ANTHROPIC_API_KEY: '' })).stdout);
  if (!without?.loggedIn) return { level: 'ok', message: 'It is logged in. The API key in ANTHROPIC_API_KEY pays.' };
  return {
    level: 'warn',
    message: 'ANTHROPIC_API_KEY is set beside your subscription login. The API key pays, not the subscription.',
    hint: 'To use the subscription, unset ANTHROPIC_API_KEY and run `iris stop`.',
  };
}

export async function inspect(launcher: LocatedProgram): Promise<Inspection[]> {
  const version = /\d+\.\d+\.\d+/.exec((await launcher.run(['--version'])).stdout)?.[0];
  if (!version) {
    return [{ level: 'fail', message: 'It does not tell its version.', hint: 'Run `claude --version` to see why.' }];
  }
  const age: Inspection =
    compareVersions(version, OLDEST_SAFE) >= 0
      ? { level: 'ok', message: `Claude Code ${version}.` }
      : {
          level: 'warn',
          message: `Claude Code ${version} obeys /commands and @paths in a message.`,
          hint: 'Run `claude update`.',
        };
  return [age, await login(launcher)];
}
