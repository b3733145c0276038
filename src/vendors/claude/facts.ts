// Plain data about Claude Code. `VendorFacts` explains each field.
import type { VendorFacts } from '../vendor.ts';

export const claudeFacts: VendorFacts = {
  title: 'Claude Code',
  package: '@anthropic-ai/claude-code',
  protocol: 'claude',
  command: ['claude'],
  programPathConfigKey: 'claudePath',
  installFolder: { path: '.claude/local', preferred: true },
  enforcesPolicy: true,
  instructionsFile: 'CLAUDE.md',
  projectServerFiles: [{ file: '.mcp.json', key: 'mcpServers' }],
  projectVariableFiles: [
    { file: '.claude/settings.json', key: 'env' },
    { file: '.claude/settings.local.json', key: 'env' },
  ],
  settingsNames: ['.claude', '.mcp.json'],
  activeSkillsFolder: '.claude',
  sessionVariables: [
    /^(CLAUDECODE|CLAUDE_(PID|EFFORT|PROJECT_DIR|ENV_FILE|PLUGIN_(ROOT|DATA)|AGENT_SDK_VERSION))$/,
    /^CLAUDE_CODE_(ENTRYPOINT|EXECPATH|SSE_PORT|TASK_LIST_ID|(SESSION|CHILD|MESSAGING|LAUNCHED_BY|STARTER|PERSONS)_.*)$/,
  ],
  shellToolVariables: ['CLAUDECODE'],
  loginVariables: [
    'ANTHROPIC_API_KEY',
    'ANTHROPIC_AUTH_TOKEN',
    'ANTHROPIC_BASE_URL',
    'CLAUDE_CODE_OAUTH_TOKEN',
    'CLAUDE_CONFIG_DIR',
  ],
  variablePrefixes: ['ANTHROPIC', 'CLAUDE'],
  mcpClient: { name: /^claude-code/i, maxWaitMs: 600_000, variables: ['CLAUDE_CODE_ENTRYPOINT'] },
};
