// The agents that Iris knows by name. Any other that speaks ACP is added in the config.
export type Protocol = 'claude' | 'codex' | 'acp';

export interface Vendor {
  title: string;
  protocol: Protocol;
  /** The program, and the arguments that make it speak its protocol where its driver does not add them. */
  command: [string, ...string[]];
  /** Its package on npm. */
  package: string;
}

export const VENDORS = {
  claude: { title: 'Claude Code', protocol: 'claude', command: ['claude'], package: '@anthropic-ai/claude-code' },
  codex: { title: 'Codex', protocol: 'codex', command: ['codex', 'app-server'], package: '@openai/codex' },
  gemini: { title: 'Gemini CLI', protocol: 'acp', command: ['gemini', '--acp'], package: '@google/gemini-cli' },
  opencode: { title: 'opencode', protocol: 'acp', command: ['opencode', 'acp'], package: 'opencode-ai' },
  droid: { title: 'droid', protocol: 'acp', command: ['droid', 'exec', '--output-format', 'acp'], package: 'droid' },
} satisfies Record<string, Vendor>;

export type VendorName = keyof typeof VENDORS;

export const VENDOR_NAMES = Object.keys(VENDORS) as VendorName[];

export const isVendor = (name: string): name is VendorName => Object.hasOwn(VENDORS, name);
