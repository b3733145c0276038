// Adds Iris to Gemini CLI for one run. Gemini CLI has no flag for an MCP server, and reads extra settings only from a
// file that root owns. So the run gets a temporary home of links into the real one, where only the settings are a copy.
import { cpSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { editTextFile } from '../../base/edit-file.ts';
import { IrisError, messageOf } from '../../base/errors.ts';
import { isDirectory, realPath } from '../../base/paths.ts';
import { readTextFile } from '../../base/text-file.ts';
import { type AttachContext, MAX_SETTINGS_BYTES, type RunAttachment } from '../client.ts';
import { commandLineOf, type RawEntry, variablesOf } from '../server-entry.ts';

const GEMINI_FOLDER = '.gemini';
const SETTINGS_FILE = 'settings.json';

/** The directory that holds the user's own `.gemini`. */
export const userHome = (env: NodeJS.ProcessEnv): string => env.GEMINI_CLI_HOME || homedir();

const readSettings = (file: string): string => readTextFile(file, MAX_SETTINGS_BYTES)?.text ?? '';

/** Lock files are not shared: a lock is soon removed, but a link to it would stay, and so hold the lock for ever. */
const isShared = (name: string, excludedName: string): boolean => name !== excludedName && !name.endsWith('.lock');

/** Fills `temporaryFolder` with a link to each entry of `realFolder`. */
function linkEntries(realFolder: string, temporaryFolder: string, excludedName: string): void {
  mkdirSync(temporaryFolder, { recursive: true });
  try {
    for (const name of readdirSync(realFolder)) {
      if (!isShared(name, excludedName)) continue;
      const target = join(realFolder, name);
      symlinkSync(target, join(temporaryFolder, name), isDirectory(target) ? 'junction' : 'file');
    }
  } catch (error) {
    const message = `Iris cannot attach itself to Gemini CLI for one run: ${messageOf(error)}`;
    throw new IrisError('storage_error', message, 'Run `iris install gemini` to register Iris permanently instead.');
  }
}

/** Copies back the files that Gemini CLI created, such as a first login, or saved by renaming a file over a link. */
function copyNewEntriesBack(temporaryFolder: string, realFolder: string, excludedName: string): void {
  for (const entry of readdirSync(temporaryFolder, { withFileTypes: true })) {
    if (!entry.isSymbolicLink() && isShared(entry.name, excludedName)) {
      cpSync(join(temporaryFolder, entry.name), realPath(join(realFolder, entry.name)), { recursive: true });
    }
  }
}

/** Whether the entry in the user's settings runs the same command, for the same hub, as the entry for this run. */
function isEquivalentEntry(registered: RawEntry, required: RawEntry, env: NodeJS.ProcessEnv): boolean {
  const { IRIS_HOME: registeredHome = env.IRIS_HOME } = variablesOf(registered);
  const isSameHub = registeredHome === undefined || registeredHome === variablesOf(required).IRIS_HOME;
  return isSameHub && commandLineOf(registered).join() === commandLineOf(required).join();
}

export function attachWithTemporaryHome(context: AttachContext): RunAttachment {
  const { env, registered, entry, folder, entryIn, withEntry } = context;
  if (registered && isEquivalentEntry(registered, entry(), env)) return {};

  const realHome = userHome(env);
  const temporaryHome = folder();
  const realFolder = join(realHome, GEMINI_FOLDER);
  const temporaryFolder = join(temporaryHome, GEMINI_FOLDER);
  const realFile = join(realFolder, SETTINGS_FILE);
  const temporaryFile = join(temporaryFolder, SETTINGS_FILE);
  const originalText = readSettings(realFile);
  const originalEntry = entryIn(realFile);
  const textForRun = withEntry(realFile, originalText, entry('GEMINI_CLI_HOME'));

  // Conversations are stored in `tmp`. That folder must exist to be linked, so that they reach the real home even if
  // Iris is killed.
  mkdirSync(join(realFolder, 'tmp'), { recursive: true });
  linkEntries(realHome, temporaryHome, GEMINI_FOLDER);
  linkEntries(realFolder, temporaryFolder, SETTINGS_FILE);
  writeFileSync(temporaryFile, textForRun, { mode: 0o600 });

  /** Copies what the run changed to the real home, including any settings, but not Iris's entry for this run. */
  async function close(): Promise<string | undefined> {
    try {
      copyNewEntriesBack(temporaryHome, realHome, GEMINI_FOLDER);
      copyNewEntriesBack(temporaryFolder, realFolder, SETTINGS_FILE);
      if (readSettings(temporaryFile) === textForRun) return undefined;
      const updatedText = withEntry(temporaryFile, readSettings(temporaryFile), originalEntry);
      await editTextFile(realFile, MAX_SETTINGS_BYTES, (currentText = '') => {
        if (currentText !== originalText) throw new Error(`${realFile} has changed meanwhile.`);
        return updatedText;
      });
      return undefined;
    } catch (error) {
      return `What Gemini CLI saved in this run is kept in ${temporaryFolder}: ${messageOf(error)}`;
    }
  }
  return { env: { GEMINI_CLI_HOME: temporaryHome }, close };
}
