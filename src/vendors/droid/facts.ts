// Plain data about Factory's droid. `VendorFacts` explains each field.
import type { VendorFacts } from '../vendor.ts';

export const droidFacts: VendorFacts = {
  title: 'droid',
  package: 'droid',
  protocol: 'acp',
  command: ['droid', 'exec', '--output-format', 'acp'],

  enforcesPolicy: false,
  instructionsFile: 'AGENTS.md',
  projectServerFiles: [{ file: '.factory/mcp.json', key: 'mcpServers' }],
  settingsNames: ['.factory'],
  sessionVariables: [],
  shellToolVariables: [],
  loginVariables: ['FACTORY_API_KEY'],
  variablePrefixes: ['FACTORY'],
  mcpClient: { name: /^(droid|factory)/i, maxWaitMs: 165_000 },
};
