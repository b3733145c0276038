// Shows what a job changed: its diff by file with an Undo button or, if it has no diff, the names of its files.
import type { ReactElement } from 'react';
import { printable } from '../../src/base/text.ts';
import { UNCERTAIN_MEANING } from '../../src/jobs/labels.ts';
import type { DiffReply } from '../../src/operations/diff.ts';
import type { Exchange } from '../../src/operations/transcript.ts';
import { useHubQuery } from '../api/client.ts';
import { formatCount } from '../lib/format.ts';
import { Collapsible } from './collapsible.tsx';
import { Badge, MessageText, Notice, QueryResult } from './common.tsx';
import { FileDiff, LineCounts } from './file-diff.tsx';
import { FirstItems } from './first-items.tsx';
import { UndoButton } from './undo-button.tsx';

const FILES_PER_PAGE = 100;
/** In a diff with more files or more changed lines than this, the files start collapsed. */
const MAX_EXPANDED_FILES = 20;
const MAX_EXPANDED_LINES = 400;

function renderDiff({ files, diffStat, notice }: DiffReply): ReactElement {
  const isSmall = files.length <= MAX_EXPANDED_FILES && diffStat.added + diffStat.removed <= MAX_EXPANDED_LINES;
  return (
    <div className="files">
      {notice && (
        <Notice tone="plain">
          <MessageText text={notice} />
        </Notice>
      )}
      {files.some((file) => file.isUncertain) && <p className="muted small">Uncertain: {UNCERTAIN_MEANING}</p>}
      <FirstItems
        items={files}
        pageSize={FILES_PER_PAGE}
        noun="file"
        renderItem={(file) => <FileDiff file={file} isInitiallyOpen={isSmall} />}
      />
    </div>
  );
}

const Diff = ({ jobId }: { jobId: string }): ReactElement => (
  <QueryResult query={useHubQuery('job_diff', { jobId })}>{renderDiff}</QueryResult>
);

function FilesWithoutDiff({ jobId, files }: { jobId: string; files: string[] }): ReactElement {
  const whyNoDiff = useHubQuery('job_diff', { jobId }).data?.notice;
  return (
    <div className="part">
      <p className="label">Changed files</p>
      <p className="row">
        {files.map((file) => (
          <code key={file}>{printable(file)}</code>
        ))}
      </p>
      {whyNoDiff && (
        <p className="muted small">
          <MessageText text={whyNoDiff} />
        </p>
      )}
    </div>
  );
}

export function JobChanges({ exchange }: { exchange: Exchange }): ReactElement | null {
  const { jobId, diffStat, isUndone, changedFiles } = exchange;
  if (!diffStat) return changedFiles ? <FilesWithoutDiff jobId={jobId} files={changedFiles} /> : null;
  const title = (
    <>
      <b>Diff of {formatCount(diffStat.files, 'file')}</b> <LineCounts {...diffStat} />{' '}
      {isUndone && <Badge state="undone" />} {printable(changedFiles?.join(', ') ?? '')}
    </>
  );
  return (
    <div className="changes">
      <UndoButton jobId={jobId} direction={isUndone ? 'redo' : 'undo'} />
      <Collapsible title={title}>
        <Diff jobId={jobId} />
      </Collapsible>
    </div>
  );
}
