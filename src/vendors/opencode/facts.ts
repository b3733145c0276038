// Plain data about opencode. `VendorFacts` explains each field.
import type { VendorFacts } from '../vendor.ts';

export const opencodeFacts: VendorFacts = {
  title: 'opencode',
  package: 'opencode-ai',
  protocol: 'acp',
  command: ['opencode', 'acp'],
  installFolder: { path: '.opencode/bin', preferred: false },
  enforcesPolicy: true,
  instructionsFile: 'AGENTS.md',
  projectServerFiles: [
    { file: 'opencode.json', key: 'mcp' },
    { file: 'opencode.jsonc', key: 'mcp' },
  ],
  settingsNames: ['.opencode', 'opencode.json', 'opencode.jsonc'],
  sessionVariables: [/^OPENCODE(_PID)?$/],
  shellToolVariables: ['OPENCODE'],
  loginVariables: [],
  variablePrefixes: ['OPENCODE'],
};
