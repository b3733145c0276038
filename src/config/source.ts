import { isDeepStrictEqual } from 'node:util';
import { BehaviorSubject, type Observable } from 'rxjs';
import { type Disk, readerAt } from '../base/disk.ts';
import { errorBody } from '../base/errors.ts';
import type { Log } from '../base/log.ts';
import type { Paths } from '../base/paths.ts';
import { fileSignature } from '../base/project-file.ts';
import { loadUserConfig, withProjectSettings } from './load.ts';
import { emptyTeamFiles, readTeamFiles, type TeamFiles, teamFilesSignature } from './team-file.ts';
import type { Config, Team } from './types.ts';

/** Each team has two `.iris` files, which is too many to check on every call. */
const TEAM_FILES_CHECK_INTERVAL_MS = 1000;

/** Returns a file's signature, or an empty string when the file is missing or empty. */
function contentSignature(path: string): string {
  const signature = fileSignature(path);
  const [, size] = signature.split(':');
  return size === '0' ? '' : signature;
}

const locationKey = ({ remote, remoteOptions, path }: Team): string =>
  JSON.stringify([remote, remoteOptions.port, path]);

/**
 * Holds the active config, and reloads it when its files change. Comparing file signatures before each use needs no
 * file watcher and misses no edit.
 */
export class ConfigSource {
  readonly #paths: Paths;
  readonly #log: Log;
  readonly #config: BehaviorSubject<Config>;
  /** The `.iris` files of remote teams as they were last read, by `locationKey`. */
  readonly #remoteTeamFiles = new Map<string, TeamFiles>();
  /** The signatures of the config file and `.env` at the last attempt to load them. */
  #loadedSignature: string;
  /** The user's config, without the projects' `.iris` files. */
  #userConfig: Config;
  #teamFiles = { signature: '', checkedAt: 0 };
  /** Explains why the file on disk is not the active config, when it is not. */
  notice: string | undefined;

  constructor(paths: Paths, log: Log) {
    this.#paths = paths;
    this.#log = log;
    this.#loadedSignature = contentSignature(paths.config) + contentSignature(paths.dotenv);
    this.#userConfig = this.#loadUserConfig();
    this.#config = new BehaviorSubject(this.#applyTeamFiles());
  }

  get current(): Config {
    return this.#config.value;
  }

  get changes(): Observable<Config> {
    return this.#config;
  }

  /** Picks up manual edits to the config and to local teams' `.iris` files. */
  refresh(): void {
    this.#refreshUserConfig();
    if (performance.now() - this.#teamFiles.checkedAt < TEAM_FILES_CHECK_INTERVAL_MS) return;
    this.#teamFiles.checkedAt = performance.now();
    if (teamFilesSignature(this.#userConfig.teams) !== this.#teamFiles.signature) {
      this.#config.next(this.#applyTeamFiles());
    }
  }

  /** Reads a remote team's `.iris` files. Called when its host is already connected for another reason. */
  async loadRemoteTeamFiles(team: Team, disk: Disk): Promise<void> {
    if (!team.remote) return;
    const files = await disk.read((reader) => readTeamFiles(reader, readerAt(reader, team.path).directory));
    const before = this.#remoteTeamFiles.get(locationKey(team)) ?? emptyTeamFiles();
    this.#remoteTeamFiles.set(locationKey(team), files);
    if (!isDeepStrictEqual(files, before)) this.#config.next(this.#applyTeamFiles());
  }

  #refreshUserConfig(): void {
    const configSignature = contentSignature(this.#paths.config);
    if (configSignature + contentSignature(this.#paths.dotenv) === this.#loadedSignature) return;
    // Editors empty or rename a file for a moment as they save it.
    if (!configSignature) return;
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

  /** Reads the config file again. If it is invalid, this throws and the last valid config stays active. */
  reload(): void {
    this.#loadedSignature = contentSignature(this.#paths.config) + contentSignature(this.#paths.dotenv);
    try {
      this.#userConfig = this.#loadUserConfig();
      this.#config.next(this.#applyTeamFiles());
      this.notice = undefined;
    } catch (error) {
      const { message, hint } = errorBody(error);
      this.notice = `The last good config stays in force. ${message} ${hint}`;
      throw error;
    }
  }

  /** Returns the user's config with the projects' `.iris` files applied, and records those files' signature. */
  #applyTeamFiles(): Config {
    this.#teamFiles = { signature: teamFilesSignature(this.#userConfig.teams), checkedAt: performance.now() };
    return withProjectSettings(this.#userConfig, (team) => this.#remoteTeamFiles.get(locationKey(team)));
  }

  #loadUserConfig(): Config {
    const config = loadUserConfig(this.#paths);
    this.#log.info({ file: config.file, teams: config.teams.length }, 'config loaded');
    for (const warning of config.warnings) this.#log.warn({ warning }, 'config warning');
    return config;
  }
}
