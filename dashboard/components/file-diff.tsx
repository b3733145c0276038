// Shows one file of a job's diff: a heading that opens to its changed lines.
import { parsePatch } from 'diff';
import { type ReactElement, useMemo } from 'react';
import { characterBoundary } from '../../src/base/text.ts';
import { formatFilePath } from '../../src/jobs/labels.ts';
import type { DiffFile } from '../../src/operations/diff.ts';
import { formatCount } from '../lib/format.ts';
import { Collapsible } from './collapsible.tsx';
import { Badge } from './common.tsx';
import { ExactText } from './exact-text.tsx';
import { FirstItems } from './first-items.tsx';

const LINES_PER_PAGE = 500;
/** A longer line, as in a minified file, is cut, because wrapping it would freeze the page. */
const MAX_LINE_CHARS = 2000;

interface Row {
  kind: 'added' | 'removed' | 'context' | 'hunk';
  /** Starts with the sign of the line, so that colour is not the only cue. */
  text: string;
  /** The line's number after the job, or before it for a removed line. */
  number?: number;
}

function toRows(patch: string): Row[] {
  const rows: Row[] = [];
  for (const hunk of parsePatch(patch).flatMap(({ hunks }) => hunks)) {
    let oldNumber = hunk.oldStart;
    let newNumber = hunk.newStart;
    if (rows.length > 0) rows.push({ kind: 'hunk', text: '⋯' });
    for (const text of hunk.lines) {
      if (text.startsWith('+')) {
        rows.push({ kind: 'added', text, number: newNumber++ });
      } else if (text.startsWith('-')) {
        rows.push({ kind: 'removed', text, number: oldNumber++ });
      } else if (text.startsWith('\\')) {
        rows.push({ kind: 'hunk', text });
      } else {
        oldNumber++;
        rows.push({ kind: 'context', text, number: newNumber++ });
      }
    }
  }
  return rows;
}

function renderRow({ kind, text: line, number }: Row): ReactElement {
  const text = line.replace(/\r$/, '');
  // As in git, a changed line shows its carriage return, which may be all that has changed.
  const showsCarriageReturn = text !== line && kind !== 'context';
  const shown = text.slice(0, characterBoundary(text, MAX_LINE_CHARS));
  return (
    <div className={`line ${kind}`} data-number={number}>
      <span>
        <ExactText text={shown} />
        {showsCarriageReturn && (
          <i className="muted" title="Carriage return">
            ^M
          </i>
        )}
        {shown.length < text.length && <i> … and {formatCount(text.length - shown.length, 'more character')}</i>}
      </span>
    </div>
  );
}

/** Says what the lines cannot show. */
function describeFile({ patch, isBinary, added, removed }: DiffFile): string | undefined {
  const [, oldMode, newMode] = /^old mode (\d+)\nnew mode (\d+)$/m.exec(patch) ?? [];
  if (newMode) return `Its mode changed from ${oldMode} to ${newMode}.`;
  if (isBinary) return 'Binary content is not shown.';
  if (/^new file mode 120000$/m.test(patch)) return 'It is a symbolic link.';
  return added + removed === 0 ? 'No lines changed.' : undefined;
}

function FileBody({ file }: { file: DiffFile }): ReactElement {
  const rows = useMemo(() => (file.isBinary ? [] : toRows(file.patch)), [file]);
  const description = describeFile(file);
  return (
    <div className="lines">
      {description && <p className="muted small">{description}</p>}
      <FirstItems items={rows} pageSize={LINES_PER_PAGE} noun="line" renderItem={renderRow} />
    </div>
  );
}

export const LineCounts = ({ added, removed }: { added: number; removed: number }): ReactElement => (
  <span className="counts">
    <span className="good">+{added.toLocaleString('en')}</span>{' '}
    <span className="bad">−{removed.toLocaleString('en')}</span>
  </span>
);

export function FileDiff({ file, isInitiallyOpen }: { file: DiffFile; isInitiallyOpen: boolean }): ReactElement {
  const title = (
    <>
      <b>
        <ExactText text={formatFilePath(file)} />
      </b>{' '}
      {file.status !== 'modified' && `${file.status} `}
      {file.isBinary ? 'binary' : <LineCounts {...file} />} {file.isUncertain && <Badge state="warn">uncertain</Badge>}
    </>
  );
  return (
    <Collapsible title={title} className="file-diff" isInitiallyOpen={isInitiallyOpen}>
      <FileBody file={file} />
    </Collapsible>
  );
}
