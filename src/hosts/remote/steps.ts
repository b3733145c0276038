// Turns byte strings and `FileStep`s into POSIX shell.
import { quote } from 'shlex';
import { type ByteString, decodeUtf8, escapeOctal, isUtf8 } from '../../base/bytes.ts';
import type { FileStep } from '../../base/disk.ts';

/** A command that prints exactly these bytes. */
export const printBytes = (bytes: ByteString): string => `printf '${escapeOctal(bytes)}'`;

/** A script is sent as UTF-8, so any other bytes have to be printed on the other side. */
function quoteBytes(bytes: ByteString): string {
  if (isUtf8(bytes)) return quote(decodeUtf8(bytes));
  const parts = bytes.match(/[\x80-\xff]+|[^\x80-\xff]+/g) ?? [];
  return parts.map((part) => (/^[\x80-\xff]/.test(part) ? `"$(${printBytes(part)})"` : quote(part))).join('');
}

/** `mv` would move a file into a folder, or into a link to one, where `rename` replaces it. */
const MOVE_FUNCTION = `move() {
  if [ -d "$2" ] && [ -h "$2" ]; then rm -f "$2" || return
  elif [ -d "$2" ]; then find "$2" -depth -type d -exec rmdir {} + || return; fi
  mv -f "$1" "$2"
}`;

function toCommand(step: FileStep): string {
  const path = quoteBytes(step.path);
  switch (step.type) {
    case 'makeFolder':
      return `mkdir -p ${path}`;
    case 'write':
      return `printf %s ${quote(step.text)} >${path}`;
    case 'copy':
      return `[ ! -e ${quoteBytes(step.from)} ] || cp -p ${quoteBytes(step.from)} ${path}`;
    case 'move':
      return `move ${quoteBytes(step.from)} ${path}`;
    case 'chmod':
      return `chmod ${step.permissions.toString(8)} ${path}`;
    case 'removeFile':
      return `rm -f ${path}`;
    case 'removeTree':
      return `rm -rf ${path}`;
    case 'removeIfEmpty':
      return `rmdir ${path} 2>/dev/null || true`;
  }
}

export const stepsScript = (steps: FileStep[]): string =>
  [MOVE_FUNCTION, ...steps.map((step) => `${toCommand(step)} || exit`)].join('\n');
