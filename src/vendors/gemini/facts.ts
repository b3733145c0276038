// Plain data about Gemini CLI. `VendorFacts` explains each field.
import type { VendorFacts } from '../vendor.ts';

export const geminiFacts: VendorFacts = {
  title: 'Gemini CLI',
  package: '@google/gemini-cli',
  protocol: 'acp',
  command: ['gemini', '--acp'],
  legacyProtocolFlag: '--experimental-acp',

  enforcesPolicy: true,
  instructionsFile: 'GEMINI.md',
  projectServerFiles: [{ file: '.gemini/settings.json', key: 'mcpServers' }],
  projectVariableFiles: [{ file: '.gemini/.env' }, { file: '.env' }],
  settingsNames: ['.gemini'],
  sessionVariables: [/^GEMINI_CLI(_IDE_.*)?$/],
  shellToolVariables: ['GEMINI_CLI'],
  loginVariables: [
    'GEMINI_API_KEY',
    'GOOGLE_API_KEY',
    'GOOGLE_APPLICATION_CREDENTIALS',
    'GOOGLE_CLOUD_PROJECT',
    'GOOGLE_CLOUD_LOCATION',
  ],
  variablePrefixes: ['GEMINI', 'GOOGLE'],
  mcpClient: { name: /^gemini-cli/i, maxWaitMs: 570_000 },
};
