// A snapshot does not copy a file that git calls unmodified, but its blob may have other line endings than the file
// had. This works out the file's exact bytes all the same.
import { decodeUtf8, isUtf8 } from '../../base/bytes.ts';
import { ignoreError } from '../../base/ignored.ts';
import type { Files, GitPath } from './changes.ts';
import type { Checkout } from './checkout.ts';
import { borrowingFrom, type ObjectStore } from './object-store.ts';
import { plumbing } from './plumbing.ts';
import { exportFiles, storeFiles } from './working-files.ts';

const SCAN_TIMEOUT_MS = 3000;
const MAX_PATH_ARGUMENTS = 100;

const EOL_RECORD = /i\/(\S*) +w\/(\S*) +attr\/([^\t]*)\t([^\0]*)\0/g;
const DEBUG_RECORD = /([^\0]*)\0(?: {2}.*\n){4} {2}size: (\d+).*\n/g;

/** The files whose line endings no checkout would give them: mixed ones, or CRLF despite `eol=lf`. */
export async function findIrregularFiles(checkout: Checkout, indexFile: string): Promise<GitPath[]> {
  const args = ['ls-files', '--eol', '-z', '--', `:(literal,attr:!filter)${checkout.prefix}`];
  const options = { env: { GIT_INDEX_FILE: indexFile }, timeoutMs: SCAN_TIMEOUT_MS };
  const output = await plumbing(checkout, args, options).catch(ignoreError('looking for mixed line endings'));
  const irregular: GitPath[] = [];
  for (const [, inIndex, inFile, attributes = '', path = ''] of output?.matchAll(EOL_RECORD) ?? []) {
    if (inIndex === inFile) continue;
    if (inFile === 'mixed' || (inFile === 'crlf' && attributes.includes('eol=lf'))) irregular.push(path);
  }
  return irregular;
}

/** The index records the size that each file had in the working tree. */
async function readRecordedSizes(
  checkout: Checkout,
  indexFile: string,
  paths: GitPath[],
): Promise<Map<GitPath, number>> {
  const canBeNamed = paths.length <= MAX_PATH_ARGUMENTS && paths.every(isUtf8);
  const args = ['ls-files', '--debug', '-z', '--', ...(canBeNamed ? paths.map(decodeUtf8) : [])];
  const output = await plumbing(checkout, args, { env: { GIT_INDEX_FILE: indexFile, GIT_LITERAL_PATHSPECS: '1' } });
  return new Map([...output.matchAll(DEBUG_RECORD)].map(([, path = '', size]) => [path, Number(size)]));
}

/** Takes versions from `indexFile`, and returns the exact ones for those files that differed from their blobs. */
export async function recoverExactVersions(
  store: ObjectStore,
  indexFile: string,
  files: Files,
  blobSizes: Map<string, number>,
): Promise<Files> {
  if (files.size === 0) return files;
  const { checkout } = store;
  const recordedSizes = await readRecordedSizes(checkout, indexFile, [...files.keys()]);
  const converted = new Map([...files].filter(([path, { id }]) => recordedSizes.get(path) !== blobSizes.get(id)));
  if (converted.size === 0) return converted;
  return store.withTemporaryPath(async (folder) => {
    const options = { isFiltered: true, config: ['core.autocrlf=true'], env: borrowingFrom(checkout.commonDir) };
    await exportFiles(store, converted, folder, options);
    const entries = await checkout.disk.entries(folder, [...converted.keys()]);
    const matching = [...entries].filter(([path, { size }]) => size === recordedSizes.get(path)).map(([path]) => path);
    return storeFiles(store, matching, { env: { GIT_WORK_TREE: folder } });
  });
}
