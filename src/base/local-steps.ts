// Carries out a `FileStep` on the local machine.
import {
  chmod,
  copyFile,
  lstat,
  mkdir,
  readdir,
  readlink,
  rename,
  rm,
  rmdir,
  symlink,
  utimes,
  writeFile,
} from 'node:fs/promises';
import { type ByteString, toBuffer } from './bytes.ts';
import type { FileStep } from './disk.ts';
import { systemCode } from './errors.ts';
import { expectedError, isNotFound } from './ignored.ts';

function unlessMissing(error: unknown): undefined {
  if (!isNotFound(error)) throw error;
}

async function copyIfPresent(from: Buffer, to: Buffer): Promise<void> {
  const stats = await lstat(from).catch(unlessMissing);
  if (!stats) return;
  await copyFile(from, to);
  await utimes(to, stats.atime, new Date(Math.floor(stats.mtimeMs)));
}

/** Fails if there is a file anywhere in the folder. */
async function removeEmptyTree(folder: ByteString): Promise<void> {
  for (const name of await readdir(toBuffer(folder), 'latin1')) {
    const child = `${folder}/${name}`;
    if ((await lstat(toBuffer(child))).isDirectory()) await removeEmptyTree(child);
  }
  await rmdir(toBuffer(folder));
}

/** The copy is made beside the target and then renamed, so that the target is never half written. */
async function moveAcrossDevices(from: ByteString, to: ByteString): Promise<void> {
  const source = toBuffer(from);
  const copy = toBuffer(`${to.slice(0, to.lastIndexOf('/'))}/.iris-move.tmp`);
  await rm(copy, { force: true });
  try {
    if ((await lstat(source)).isSymbolicLink()) {
      await symlink(await readlink(source, 'buffer'), copy);
    } else {
      await copyFile(source, copy);
    }
    await rename(copy, toBuffer(to));
  } finally {
    await rm(copy, { force: true });
  }
  await rm(source);
}

async function move(from: ByteString, to: ByteString): Promise<void> {
  const target = await lstat(toBuffer(to)).catch(unlessMissing);
  if (target?.isDirectory()) await removeEmptyTree(to);
  try {
    await rename(toBuffer(from), toBuffer(to));
  } catch (error) {
    if (systemCode(error) !== 'EXDEV') throw error;
    await moveAcrossDevices(from, to);
  }
}

export function runLocalStep(step: FileStep): Promise<unknown> {
  const path = toBuffer(step.path);
  switch (step.type) {
    case 'makeFolder':
      return mkdir(path, { recursive: true });
    case 'write':
      return writeFile(path, step.text);
    case 'copy':
      return copyIfPresent(toBuffer(step.from), path);
    case 'move':
      return move(step.from, step.path);
    case 'chmod':
      return chmod(path, step.permissions);
    case 'removeFile':
      return rm(path, { force: true });
    case 'removeTree':
      return rm(path, { recursive: true, force: true });
    case 'removeIfEmpty':
      // A failure means that the folder is in use, or already gone.
      return rmdir(path).catch(expectedError);
  }
}
