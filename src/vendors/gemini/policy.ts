// Has Gemini CLI ask about every call. Of its tiers of policy only the admin's outranks the user's, so Iris takes that one.

import { join } from 'node:path';
import { parse, stringify } from 'smol-toml';
import type { AgentSetup } from '../../agents/agent.ts';
import type { LocatedProgram } from '../../agents/program.ts';
import { type FileReader, readTextOrEmpty } from '../../base/disk.ts';
import { isRecord } from '../../base/json.ts';
import { geminiHome } from './chats.ts';

const POLICY_BYTES = 2 ** 24;

const SYSTEM_POLICIES: Partial<Record<string, string>> = {
  darwin: '/Library/Application Support/GeminiCli/policies',
  win32: 'C:\\ProgramData\\gemini-cli\\policies',
};

const policiesIn = (view: FileReader, folder: string): string[] =>
  view.list(folder).flatMap((name) => (name.endsWith('.toml') ? join(folder, name) : []));

/** Where there is one, Gemini CLI ignores the policy that Iris gives it. */
export const systemPolicy = ({ machine }: LocatedProgram, view: FileReader): string | undefined =>
  policiesIn(view, SYSTEM_POLICIES[machine.platform] ?? '/etc/gemini-cli/policies')[0];

function denialsIn(view: FileReader, file: string): Record<string, unknown>[] {
  try {
    const rules: unknown[] = [parse(readTextOrEmpty(view, file, POLICY_BYTES).replace(/^\uFEFF/, '')).rule].flat();
    return rules.filter(isRecord).filter(({ decision }) => decision === 'deny');
  } catch {
    // Gemini CLI passes over a broken file too.
    return [];
  }
}

export function screeningPolicy({ restrictions }: AgentSetup, launcher: LocatedProgram, view: FileReader): string {
  const hasRuleOn = (tool: string): boolean => restrictions.some((rule) => rule.startsWith(tool));
  // It does not say what these are about to read, and a subagent does not ask.
  const unseen = [
    'invoke_agent',
    ...(hasRuleOn('Read') ? ['read_many_files'] : []),
    ...(hasRuleOn('WebFetch(') ? ['web_fetch'] : []),
  ];
  // What the user denies must not become a mere question.
  const denials = policiesIn(view, join(geminiHome(launcher, view), 'policies')).flatMap((file) =>
    denialsIn(view, file),
  );
  const denied = [{ toolName: unseen, decision: 'deny' }, ...denials].map((rule) => ({ ...rule, priority: 999 }));
  const asked = [
    { toolName: '*', decision: 'ask_user', priority: 900 },
    // Only under a rule with a pattern does it ask about the commands that it takes to be safe, such as `cat`.
    { toolName: 'run_shell_command', argsPattern: '.', decision: 'ask_user', priority: 950 },
  ];
  return stringify({ rule: [...asked, ...denied] });
}
