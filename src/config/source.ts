import { statSync } from 'node:fs';
import { BehaviorSubject, type Observable } from 'rxjs';
import { errorBody } from '../base/errors.ts';
import type { Log } from '../base/log.ts';
import type { Paths } from '../base/paths.ts';
import { type Config, loadConfig } from './load.ts';

/** Tells one saved state of a file from another. Empty when the file is missing or empty. */
function stamp(path: string): string {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats?.size ? `${stats.ino}:${stats.size}:${stats.mtimeMs}:${stats.ctimeMs}` : '';
  } catch {
    return 'unreadable';
  }
}

/** The config in force. A look at the file's stamp before each use needs no watcher and misses no edit. */
export class ConfigSource {
  readonly #paths: Paths;
  readonly #log: Log;
  readonly #config: BehaviorSubject<Config>;
  #seen: string;
  /** Why the file on disk is not the config in force. */
  notice: string | undefined;

  constructor(paths: Paths, log: Log) {
    this.#paths = paths;
    this.#log = log;
    this.#seen = stamp(paths.config) + stamp(paths.dotenv);
    this.#config = new BehaviorSubject(this.#load());
  }

  get current(): Config {
    return this.#config.value;
  }

  get changes(): Observable<Config> {
    return this.#config;
  }

  /** Takes up an edit made by hand, if `hotReloadConfig` allows it. */
  refresh(): void {
    const main = stamp(this.#paths.config);
    // Editors empty or rename a file for a moment as they save it.
    if (main + stamp(this.#paths.dotenv) === this.#seen || !main) return;
    if (this.current.exists && !this.current.settings.hotReloadConfig) {
      this.notice = `${this.#paths.config} has changed, and hotReloadConfig is off. Run \`iris config reload\` to apply it.`;
      return;
    }
    try {
      this.reload();
    } catch (error) {
      this.#log.warn({ error: errorBody(error) }, 'config edit refused');
    }
  }

  /** Reads the file again. With a fault it throws, and the last good config stays in force. */
  reload(): void {
    this.#seen = stamp(this.#paths.config) + stamp(this.#paths.dotenv);
    try {
      this.#config.next(this.#load());
      this.notice = undefined;
    } catch (error) {
      const { message, hint } = errorBody(error);
      this.notice = `The last good config stays in force. ${message} ${hint}`;
      throw error;
    }
  }

  #load(): Config {
    const config = loadConfig(this.#paths);
    this.#log.info({ file: config.file, teams: config.teams.length }, 'config loaded');
    for (const warning of config.warnings) this.#log.warn({ warning }, 'config warning');
    return config;
  }
}
