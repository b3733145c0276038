import { isDeepStrictEqual } from 'node:util';
import { BehaviorSubject, type Observable } from 'rxjs';
import { type Disk, readerAt } from '../base/disk.ts';
import { errorBody } from '../base/errors.ts';
import type { Log } from '../base/log.ts';
import type { Paths } from '../base/paths.ts';
import { stampOf } from '../base/project-file.ts';
import { loadOwnConfig, withProjectSettings } from './load.ts';
import { readTeamFiles, type TeamFiles, teamFilesStamp } from './team-file.ts';
import type { Config, Team } from './types.ts';

/** There are two files for each team, too many to look at on every call. */
const TEAM_FILES_MS = 1000;

/** Empty when the file is missing or empty. */
function stamp(path: string): string {
  const found = stampOf(path);
  return found.split(':')[1] === '0' ? '' : found;
}

const placeOf = ({ remote, remoteOptions, path }: Team): string => JSON.stringify([remote, remoteOptions.port, path]);

/** The config in force. A look at the file's stamp before each use needs no watcher and misses no edit. */
export class ConfigSource {
  readonly #paths: Paths;
  readonly #log: Log;
  readonly #config: BehaviorSubject<Config>;
  readonly #farFiles = new Map<string, TeamFiles>();
  #seen: string;
  #own: Config;
  #teamFiles = { seen: '', at: 0 };
  /** Why the file on disk is not the config in force. */
  notice: string | undefined;

  constructor(paths: Paths, log: Log) {
    this.#paths = paths;
    this.#log = log;
    this.#seen = stamp(paths.config) + stamp(paths.dotenv);
    this.#own = this.#load();
    this.#config = new BehaviorSubject(this.#complete());
  }

  get current(): Config {
    return this.#config.value;
  }

  get changes(): Observable<Config> {
    return this.#config;
  }

  /** Takes up what has been edited by hand. */
  refresh(): void {
    this.#refreshOwn();
    if (performance.now() - this.#teamFiles.at < TEAM_FILES_MS) return;
    this.#teamFiles.at = performance.now();
    if (teamFilesStamp(this.#own.teams) !== this.#teamFiles.seen) this.#config.next(this.#complete());
  }

  /** Takes up a remote team's own files, when its host has been reached for another reason. */
  async loadRemoteTeamFiles(team: Team, disk: Disk): Promise<void> {
    if (!team.remote) return;
    const files = await disk.read((view) => readTeamFiles(view, readerAt(view, team.path).directory));
    const before = this.#farFiles.get(placeOf(team)) ?? { values: {}, warnings: [] };
    this.#farFiles.set(placeOf(team), files);
    if (!isDeepStrictEqual(files, before)) this.#config.next(this.#complete());
  }

  #refreshOwn(): void {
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
      this.#own = this.#load();
      this.#config.next(this.#complete());
      this.notice = undefined;
    } catch (error) {
      const { message, hint } = errorBody(error);
      this.notice = `The last good config stays in force. ${message} ${hint}`;
      throw error;
    }
  }

  #complete(): Config {
    this.#teamFiles = { seen: teamFilesStamp(this.#own.teams), at: performance.now() };
    return withProjectSettings(this.#own, (team) => this.#farFiles.get(placeOf(team)));
  }

  #load(): Config {
    const config = loadOwnConfig(this.#paths);
    this.#log.info({ file: config.file, teams: config.teams.length }, 'config loaded');
    for (const warning of config.warnings) this.#log.warn({ warning }, 'config warning');
    return config;
  }
}
