// Builds the policy file that makes Gemini CLI ask about every call. Iris passes it as the admin policy, because
// that is the only tier of policy that overrides the user's.
import { join } from 'node:path';
import { parse, stringify } from 'smol-toml';
import type { AgentSetup } from '../../agents/agent.ts';
import type { LocatedProgram } from '../../agents/program.ts';
import { type FileReader, readTextOrEmpty } from '../../base/disk.ts';
import { logIgnored } from '../../base/ignored.ts';
import { isRecord } from '../../base/json.ts';
import { geminiHome } from './chats.ts';

const MAX_POLICY_BYTES = 2 ** 24;
const BYTE_ORDER_MARK = /^\uFEFF/;

const DEFAULT_SYSTEM_POLICY_FOLDER = '/etc/gemini-cli/policies';
const SYSTEM_POLICY_FOLDERS: Partial<Record<string, string>> = {
  darwin: '/Library/Application Support/GeminiCli/policies',
  win32: 'C:\\ProgramData\\gemini-cli\\policies',
};

const ASK_RULES = [
  { toolName: '*', decision: 'ask_user', priority: 900 },
  // Gemini CLI asks about the commands that it considers safe, such as `cat`, only under a rule with a pattern.
  { toolName: 'run_shell_command', argsPattern: '.', decision: 'ask_user', priority: 950 },
];
/** Higher than the priorities in `ASK_RULES`. */
const DENY_PRIORITY = 999;

function listPolicyFiles(reader: FileReader, folder: string): string[] {
  const names = reader.list(folder).filter((name) => name.endsWith('.toml'));
  return names.map((name) => join(folder, name));
}

/** If the machine has a system-wide policy file, Gemini CLI ignores the policy that Iris passes. */
export function findSystemPolicy({ machine }: LocatedProgram, reader: FileReader): string | undefined {
  return listPolicyFiles(reader, SYSTEM_POLICY_FOLDERS[machine.platform] ?? DEFAULT_SYSTEM_POLICY_FOLDER)[0];
}

function readDenyRules(reader: FileReader, file: string): Record<string, unknown>[] {
  try {
    const policy = parse(readTextOrEmpty(reader, file, MAX_POLICY_BYTES).replace(BYTE_ORDER_MARK, ''));
    const rules: unknown[] = [policy.rule].flat();
    return rules.filter(isRecord).filter(({ decision }) => decision === 'deny');
  } catch (error) {
    // Gemini CLI skips a broken file too.
    logIgnored('parsing a Gemini CLI policy file', error);
    return [];
  }
}

/** The tools that must be denied outright, because the team's rules could not be applied to their calls. */
function unscreenableTools({ restrictions }: AgentSetup): string[] {
  const hasRule = (prefix: string): boolean => restrictions.some((rule) => rule.startsWith(prefix));
  // A subagent never asks.
  const tools = ['invoke_agent'];
  // Gemini CLI does not say what these two are about to read.
  if (hasRule('Read')) tools.push('read_many_files');
  if (hasRule('WebFetch(')) tools.push('web_fetch');
  return tools;
}

/** Returns the policy as TOML. */
export function buildScreeningPolicy(setup: AgentSetup, program: LocatedProgram, reader: FileReader): string {
  // The user's own deny rules are repeated here, because the ask rules would otherwise override them.
  const userFiles = listPolicyFiles(reader, join(geminiHome(program, reader), 'policies'));
  const userDenyRules = userFiles.flatMap((file) => readDenyRules(reader, file));
  const denyRules = [{ toolName: unscreenableTools(setup), decision: 'deny' }, ...userDenyRules];
  return stringify({ rule: [...ASK_RULES, ...denyRules.map((rule) => ({ ...rule, priority: DENY_PRIORITY }))] });
}
