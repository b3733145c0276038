// A vendor is a coding agent's CLI that Iris knows by name. Each has one folder here, with these parts:
//   facts.ts   plain data (`VendorFacts`), which any layer may read
//   driver.ts  how the hub runs it as a team's agent (`Driver`)
//   client.ts  how commands set it up and launch it for a person (`Client`)
//   tui.ts     what its interactive client shows and sends, where that is known (`Tui`)
// The parts have separate tables so that `iris mcp` loads only the facts, and the hub loads no client code.

/** `NAMES` is a tuple only so that the type can be derived from it. */
const NAMES = ['claude', 'codex', 'gemini', 'opencode', 'droid'] as const;

export type VendorName = (typeof NAMES)[number];
export const VENDOR_NAMES: VendorName[] = [...NAMES];

export const isVendor = (name: string): name is VendorName => VENDOR_NAMES.some((vendor) => vendor === name);

export const PROTOCOLS = ['acp', 'claude', 'codex'] as const;
export type Protocol = (typeof PROTOCOLS)[number];

/** How the CLI behaves when it calls Iris as an MCP client. */
export interface McpClientFacts {
  /** Matches the name that it gives in the MCP handshake. */
  name: RegExp;
  /** How long a call may wait for a job: a little less than the client's own tool timeout. */
  maxWaitMs: number;
  /** The variables that it gives its MCP servers, and that its `Tui` needs. `iris mcp` passes them to the hub. */
  variables?: string[];
}

export interface VendorFacts {
  /** Its name in messages. */
  title: string;
  /** Its package on npm. */
  package: string;
  protocol: Protocol;
  /** The program, and the arguments that make it speak its protocol, (Claude Code's driver adds its own). */
  command: [string, ...string[]];
  /** An older spelling of the first of those arguments, which a user's config may still hold. */
  legacyProtocolFlag?: string;
  /** The team's config key that overrides the program's path. */
  programPathConfigKey?: 'claudePath';
  /** Where its own installer puts it, relative to the home directory. */
  installFolder?: {
    path: string;
    /** A copy there is preferred to one that a package manager installed. */
    preferred: boolean;
  };
  /** Its driver makes it ask Iris about every tool call, so read-only teams and deny rules can be enforced. */
  enforcesPolicy: boolean;

  /** The file in a project that holds its instructions. */
  instructionsFile: string;
  /** The files in a project that list its MCP servers, each with the key of that list. */
  projectServerFiles: { file: string; key: string }[];
  /** The files in a project whose variables it passes to its MCP servers. `key` is for JSON; others are like `.env`. */
  projectVariableFiles?: { file: string; key?: string }[];
  /** Names of files and folders that hold its settings. Editing them can make it run commands, so no grant for edits covers them. */
  settingsNames: string[];
  /** The folder, in a project or the home directory, that holds its skills. Set only if a skill can run commands. */
  activeSkillsFolder?: string;

  /** Variables that tie a child process to one of its sessions. Agents that Iris starts must not inherit them. */
  sessionVariables: RegExp[];
  /** Variables that show that a command was started by its shell tool. */
  shellToolVariables: string[];
  /** Variables that hold its login or locate its settings. A client must always forward them to the hub. */
  loginVariables: string[];
  /** The prefixes of its other variables, without the underscore. A client must forward those that are set. */
  variablePrefixes: string[];

  /** Absent when its tool timeout is not known. */
  mcpClient?: McpClientFacts;
}

/**
 * Some clients can forward a variable to an MCP server only by giving it a value, an empty one if it is unset. Iris's
 * entry in such a client sets this variable, which tells `iris mcp` to treat empty variables as unset.
 */
export const BLANKS_ARE_UNSET_VARIABLE = 'IRIS_BLANKS';
