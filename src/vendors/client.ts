// A vendor's CLI as a person uses it: where it lists its MCP servers, and how to launch it, log it in and update it.
import type { RawEntry, ServerEntry } from './server-entry.ts';

/** What the user asked of `iris run`. */
export interface RunRequest {
  /** Answer one prompt and exit. The prompt goes on stdin, where it cannot be mistaken for an option. */
  oneShot: boolean;
  /** Continue the directory's latest conversation. */
  latest: boolean;
  /** The id of a conversation to continue. */
  resume?: string;
  model?: string;
  /** The directory belongs to a team, so the user already trusts agents to run there. */
  isTeam: boolean;
  /** The vendor's own options, passed through. */
  extraArgs: string[];
}

/** What a client can use to add Iris as a server for one run, without changing the user's settings. */
export interface AttachContext {
  request: RunRequest;
  env: NodeJS.ProcessEnv;
  /** Iris's entry in the user's own settings, if it has one. */
  registered?: RawEntry;
  /** Iris's entry for this run. Name each variable that the run overrides, so that a hub it starts gets the user's value. */
  entry(...overridden: string[]): RawEntry;
  /** A private folder that lasts for this run. */
  folder(): string;
  /** Writes a JSON file in that folder, and returns its path. */
  writeSettings(content: object): string;
  /** The entry named `iris` in one of this client's settings files. */
  entryIn(file: string): RawEntry | undefined;
  /** The text of a settings file with the entry named `iris` set, or removed. No other byte changes. */
  withEntry(file: string, text: string, entry: RawEntry | undefined): string;
}

export interface RunAttachment {
  args?: string[];
  env?: Record<string, string>;
  /** Cleans up after the run. Returns a warning for the user when something could not be restored. */
  close?(): Promise<string | undefined>;
}

/** A top-level key of a settings file, whose entries Iris may change. */
export interface SettingsSection {
  format: 'json' | 'toml';
  section: string;
}

/** A list of the tools that a client calls without asking the user. */
export interface AllowList extends SettingsSection {
  file(env: NodeJS.ProcessEnv): string;
  /** The list's key in the section. */
  key: string;
  /** The items that `iris install` adds. */
  rules: string[];
}

/** Its `section` is the key that holds the servers in its settings. */
export interface Client extends SettingsSection {
  /** Its user-wide settings files, highest priority first. */
  files(env: NodeJS.ProcessEnv): string[];
  /** Which of several files to create when none exists. */
  newFile?: string;
  /** The key of an entry that holds the server's environment variables. */
  variablesKey: string;
  toRawEntry(entry: ServerEntry): RawEntry;
  /** Extra keys for Iris's own entry, such as timeouts. The user's own values for them are kept. */
  irisDefaults?: RawEntry;
  /** For a client whose entry cannot allow a tool. Without this, it would ask about each message to a team. */
  allowList?: AllowList;
  /** For a client that withholds variables from servers: the keys that make it forward these, and those in `old`. */
  forwardVariables?(names: string[], entry: RawEntry, old: RawEntry): RawEntry;
  /** Matches, in the text of its settings, each variable that holds a model provider's key. */
  providerKeyVariables?: RegExp;

  /** Its arguments for `iris run`. Throws when it cannot do what is asked. */
  runArgs(request: RunRequest): string[];
  attach(context: AttachContext): RunAttachment;
  /** The arguments that log it in, or the command that a person types at its prompt to do so. */
  login: { args: string[] } | { slashCommand: string };
  /** The arguments with which it updates itself, if it can. */
  updateArgs?: string[];
  /** Its own update command also handles a copy that npm installed, and keeps the user's release channel. */
  updatesNpmInstall: boolean;
}

/** Claude Code's settings file also holds its history of projects, and grows large. */
export const MAX_SETTINGS_BYTES = 256 * 1024 * 1024;

/** A tool timeout that is long enough for any job, so that a call with `timeout: 0` is not cut short. */
export const TOOL_TIMEOUT_MS = 86_400_000;

/** The tools that ask teams and follow jobs. They are allowed up front, since each team's own policy decides what it does. */
export const EVERYDAY_TOOLS = ['send_message', 'job_result', 'list_teams'];

/** `--name=value`, if there is a value. The `=` keeps a value from being taken for an option. */
export const option = (name: string, value: string | undefined): string[] => (value ? [`--${name}=${value}`] : []);

/** The arguments, if the condition holds. */
export const argsIf = (condition: unknown, ...args: string[]): string[] => (condition ? args : []);
