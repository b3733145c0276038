// Plain data about Codex. `VendorFacts` explains each field.
import type { VendorFacts } from '../vendor.ts';

export const codexFacts: VendorFacts = {
  title: 'Codex',
  package: '@openai/codex',
  protocol: 'codex',
  command: ['codex', 'app-server'],

  enforcesPolicy: true,
  instructionsFile: 'AGENTS.md',
  projectServerFiles: [{ file: '.codex/config.toml', key: 'mcp_servers' }],
  settingsNames: ['.codex'],
  sessionVariables: [/^CODEX_(THREAD_ID|SESSION_ID|CI|SANDBOX.*)$/],
  shellToolVariables: ['CODEX_THREAD_ID', 'CODEX_SANDBOX'],
  loginVariables: ['OPENAI_API_KEY', 'CODEX_API_KEY', 'CODEX_HOME'],
  variablePrefixes: ['OPENAI', 'CODEX'],
  // The wait ends before Codex's default `tool_timeout_sec`.
  mcpClient: { name: /^codex/i, maxWaitMs: 280_000, variables: ['CODEX_HOME'] },
};
