// Reads the fake Claude Code's command line and settings files.
import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';

export const CONFIG_DIRECTORY = process.env.CLAUDE_CONFIG_DIR ?? join(homedir(), '.claude');

/** Any other flag is an error, so that a flag which Iris starts to pass cannot be ignored silently. */
const FLAGS = {
  print: { type: 'boolean', short: 'p' },
  verbose: { type: 'boolean' },
  'input-format': { type: 'string' },
  'output-format': { type: 'string' },
  'include-partial-messages': { type: 'boolean' },
  'permission-prompt-tool': { type: 'string' },
  'permission-mode': { type: 'string' },
  'session-id': { type: 'string' },
  resume: { type: 'string' },
  'fork-session': { type: 'boolean' },
  settings: { type: 'string' },
  'mcp-config': { type: 'string' },
  'strict-mcp-config': { type: 'boolean' },
  tools: { type: 'string' },
  allowedTools: { type: 'string', multiple: true },
  disallowedTools: { type: 'string', multiple: true },
  model: { type: 'string' },
};

const readJson = (file) => (existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : {});

/** Splits lists such as `Read,Bash(echo a,b)` at the commas outside parentheses. */
const splitRules = (lists = []) => lists.flatMap((list) => list.match(/[^,(]+(\([^)]*\))?/g) ?? []);

export function readOptions(args) {
  const { values: flags, positionals } = parseArgs({ args, options: FLAGS, allowPositionals: true });
  if (!flags.print) throw new Error('The fake Claude Code only runs with -p.');
  // From the lowest priority to the highest.
  const layers = [
    readJson(join(CONFIG_DIRECTORY, 'settings.json')),
    readJson('.claude/settings.json'),
    JSON.parse(flags.settings ?? '{}'),
  ];
  const settings = Object.assign({}, ...layers);
  const rulesInSettings = (list) => layers.flatMap((layer) => layer.permissions?.[list] ?? []);
  return {
    prompt: positionals[0],
    inputFormat: flags['input-format'],
    outputFormat: flags['output-format'],
    streamsText: flags['include-partial-messages'],
    hostApproves: flags['permission-prompt-tool'] === 'stdio',
    sessionId: flags['session-id'],
    resume: flags.resume,
    fork: flags['fork-session'],
    model: flags.model,
    settings,
    onlyTools: flags.tools?.split(','),
    permissionMode: flags['permission-mode'] ?? settings.permissions?.defaultMode ?? 'default',
    allowRules: [...splitRules(flags.allowedTools), ...rulesInSettings('allow')],
    denyRules: [...splitRules(flags.disallowedTools), ...rulesInSettings('deny')],
    mcpServers: flags['mcp-config'] ? readJson(flags['mcp-config']).mcpServers : {},
  };
}
