// Works out the folders in which each part of a shell command may run, by following `cd`.
import { resolve } from 'node:path';
import { type AndOr, type Command, forEachChild, parse, type SyntaxNode, type Word } from 'unbash';
import type { FileReader } from '../../base/disk.ts';
import { MAX_SOURCE_CHARS } from '../shell.ts';
import { expandWord, resolvePhysically } from './words.ts';

/** Undefined stands for a folder that cannot be determined. */
export type Folder = string | undefined;

/** A simple command, or a redirection of input, which has no program. */
export interface LocatedCommand {
  program?: string;
  args: Word[];
  folders: Folder[];
  /** Its stdin is the output of another command. */
  isPiped?: boolean;
}

const MAX_FOLDERS = 16;
const CHANGES_FOLDER = new Set(['cd', 'pushd', 'popd']);

const isFolderChange = (node: SyntaxNode): node is Command =>
  node.type === 'Command' && CHANGES_FOLDER.has(node.name?.value ?? '');

const argsOf = ({ args }: Command): Word[] =>
  args.map((arg) => (arg.type === 'Word' ? arg : { ...arg, type: 'Word', value: arg.text }));

function union(first: Folder[], second: Folder[]): Folder[] {
  const folders = [...new Set([...first, ...second])];
  return folders.length > MAX_FOLDERS ? [...folders.slice(0, MAX_FOLDERS - 1), undefined] : folders;
}

/** Where a `cd` that succeeds may lead. Shells differ on whether `..` goes back through a symlink. */
function destinationsOf(command: Command, from: Folder, reader: FileReader): Folder[] {
  const [word, ...extraWords] = argsOf(command);
  if (from === undefined || !word || extraWords.length > 0) return [undefined];
  const targets = expandWord(word, from, reader);
  if (!targets || targets.some((target) => /^[-+]/.test(target))) return [undefined];
  return targets.flatMap((target) => [resolve(from, target), resolvePhysically(from, target, reader)]);
}

/** Returns undefined for a source that cannot be parsed. */
export function locateCommands(source: string, start: Folder[], reader: FileReader): LocatedCommand[] | undefined {
  if (source.length > MAX_SOURCE_CHARS) return undefined;
  const located: LocatedCommand[] = [];
  const piped = new Set<SyntaxNode>();
  let hasErrors = false;

  const destinations = (command: Command, folders: Folder[]): Folder[] =>
    union(
      [],
      folders.flatMap((folder) => destinationsOf(command, folder, reader)),
    );

  /** After `cd folder &&`, the rest of the chain runs only in that folder. */
  function visitAndChain({ commands }: AndOr, folders: Folder[]): Folder[] {
    let current = folders;
    let all = folders;
    for (const command of commands) {
      const after = visit(command, current);
      current = isFolderChange(command) ? destinations(command, current) : after;
      all = union(all, after);
    }
    return all;
  }

  /** Returns the folders that the shell may be in afterwards. Any `cd` may fail, be skipped or run in a subshell. */
  function visit(node: SyntaxNode, folders: Folder[]): Folder[] {
    if (node.type === 'AndOr' && !node.operators.includes('||')) return visitAndChain(node, folders);
    if (node.type === 'Script' && node.errors?.length) hasErrors = true;
    if (node.type === 'Pipeline') for (const command of node.commands.slice(1)) piped.add(command);
    if (node.type === 'Redirect' && node.target && ['<', '<>'].includes(node.operator)) {
      located.push({ args: [node.target], folders });
    }
    if (node.type === 'Command' && node.name) {
      const isPiped = piped.has(node) && node.redirects.every(({ operator }) => !operator.startsWith('<'));
      located.push({ program: node.name.value, args: argsOf(node), folders, isPiped });
    }
    let current = folders;
    forEachChild(node, (child) => {
      current = visit(child, current);
    });
    return isFolderChange(node) ? union(current, destinations(node, current)) : current;
  }

  try {
    visit(parse(source), start);
  } catch {
    // The failure is the answer: a command that cannot be parsed could read anything.
    return undefined;
  }
  return hasErrors ? undefined : located;
}
