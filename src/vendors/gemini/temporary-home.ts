// Gemini CLI has no flag for a server, and reads extra settings only from a file that root owns. So for one run it gets
// a home of links into the real one, in which only the settings are a copy.
import { cpSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { editTextFile } from '../../base/edit-file.ts';
import { IrisError, messageOf } from '../../base/errors.ts';
import { isDirectory, realPath } from '../../base/paths.ts';
import { readTextFile } from '../../base/text-file.ts';
import { type AttachContext, MAX_SETTINGS_BYTES, type RunAttachment } from '../client.ts';
import { commandLineOf, type RawEntry, variablesOf } from '../server-entry.ts';

const FOLDER = '.gemini';
const SETTINGS = 'settings.json';

/** The directory that holds the user's own `.gemini`. */
export const userHome = (env: NodeJS.ProcessEnv): string => env.GEMINI_CLI_HOME || homedir();

const textOf = (file: string): string => readTextFile(file, MAX_SETTINGS_BYTES)?.text ?? '';

/** A lock is soon gone, and a link to it would hold it for ever. */
const isShared = (name: string, except: string): boolean => name !== except && !name.endsWith('.lock');

function link(from: string, to: string, except: string): void {
  mkdirSync(to, { recursive: true });
  try {
    for (const name of readdirSync(from).filter((entry) => isShared(entry, except))) {
      symlinkSync(join(from, name), join(to, name), isDirectory(join(from, name)) ? 'junction' : 'file');
    }
  } catch (error) {
    const message = `Iris cannot attach itself to Gemini CLI for one run: ${messageOf(error)}`;
    throw new IrisError('storage_error', message, 'Run `iris install gemini`, after which that is not needed.');
  }
}

/** What it made anew, such as a first login, or saved by renaming a file over the link. */
function handBack(from: string, to: string, except: string): void {
  for (const entry of readdirSync(from, { withFileTypes: true })) {
    if (!entry.isSymbolicLink() && isShared(entry.name, except)) {
      cpSync(join(from, entry.name), realPath(join(to, entry.name)), { recursive: true });
    }
  }
}

function serves(registered: RawEntry, wanted: RawEntry, env: NodeJS.ProcessEnv): boolean {
  const { IRIS_HOME = env.IRIS_HOME } = variablesOf(registered);
  const isThisHub = IRIS_HOME === undefined || IRIS_HOME === variablesOf(wanted).IRIS_HOME;
  return isThisHub && commandLineOf(registered).join() === commandLineOf(wanted).join();
}

export function attachWithTemporaryHome(context: AttachContext): RunAttachment {
  const { env, registered, entry, folder, entryIn, withEntry } = context;
  if (registered && serves(registered, entry(), env)) return {};
  const real = userHome(env);
  const home = folder();
  const file = join(real, FOLDER, SETTINGS);
  const copy = join(home, FOLDER, SETTINGS);
  const original = textOf(file);
  const before = entryIn(file);
  const given = withEntry(file, original, entry('GEMINI_CLI_HOME'));
  // Conversations are kept there, and must reach the real home even if Iris is killed.
  mkdirSync(join(real, FOLDER, 'tmp'), { recursive: true });
  link(real, home, FOLDER);
  link(join(real, FOLDER), join(home, FOLDER), SETTINGS);
  writeFileSync(copy, given, { mode: 0o600 });

  async function close(): Promise<string | undefined> {
    try {
      handBack(home, real, FOLDER);
      handBack(join(home, FOLDER), join(real, FOLDER), SETTINGS);
      if (textOf(copy) === given) return undefined;
      const chosen = withEntry(copy, textOf(copy), before);
      await editTextFile(file, MAX_SETTINGS_BYTES, (now = '') => {
        if (now !== original) throw new Error(`${file} has changed meanwhile.`);
        return chosen;
      });
      return undefined;
    } catch (error) {
      return `What Gemini CLI saved in this run is kept in ${join(home, FOLDER)}: ${messageOf(error)}`;
    }
  }
  return { env: { GEMINI_CLI_HOME: home }, close };
}
