// The Undo or Redo button of a job, and the dialog in which it lists the files and asks.
import { useQuery } from '@tanstack/react-query';
import { type ReactElement, useEffect, useId, useRef, useState } from 'react';
import { errorBody } from '../../src/base/errors.ts';
import { printable } from '../../src/base/text.ts';
import { UNCERTAIN_MEANING } from '../../src/jobs/labels.ts';
import type { UndoFile, UndoReply } from '../../src/operations/diff.ts';
import { alreadyReported, callHub, useHubMutation } from '../api/client.ts';
import { displayName, formatCount } from '../lib/format.ts';
import { Badge, MessageText, Notice, ScrollArea } from './common.tsx';
import { ExactText } from './exact-text.tsx';
import { FirstItems } from './first-items.tsx';
import { toast } from './toasts.tsx';

const FILES_PER_PAGE = 200;
const CONFLICT_TITLE = 'Later changes to these files are in the way, so nothing was written.';

const DIRECTIONS = {
  undo: { operation: 'undo_job', verb: 'Undo', done: 'Undone', promise: 'Later edits stay, and Redo brings it back.' },
  redo: { operation: 'redo_job', verb: 'Redo', done: 'Redone', promise: 'Later edits stay.' },
} as const;

interface Props {
  jobId: string;
  direction: keyof typeof DIRECTIONS;
}

type ListedFile = Pick<UndoFile, 'path'> & Partial<UndoFile>;

const renderFile = ({ path, action, isUncertain }: ListedFile): ReactElement => (
  <p>
    {action && <span className="muted action">{action}</span>}
    <code>
      <ExactText text={path} />
    </code>{' '}
    {isUncertain && <Badge state="warn">uncertain</Badge>}
  </p>
);

const FileList = ({ files }: { files: ListedFile[] }): ReactElement => (
  <ScrollArea label="Files" className="file-list">
    <FirstItems items={files} pageSize={FILES_PER_PAGE} noun="file" renderItem={renderFile} />
  </ScrollArea>
);

function Failure({ error }: { error: Error }): ReactElement {
  const { message, hint, files } = errorBody(error);
  return (
    <div role="alert">
      <Notice tone="bad" title={files ? CONFLICT_TITLE : printable(message)}>
        {files && <FileList files={files.map((path) => ({ path }))} />}
        <MessageText text={hint} />
      </Notice>
    </div>
  );
}

function Preview({ reply: { team, files, notice }, promise }: { reply: UndoReply; promise: string }): ReactElement {
  return (
    <>
      <p>{`This changes ${formatCount(files.length, 'file')} of ${displayName(team)}. ${promise}`}</p>
      {files.length > 0 && <FileList files={files} />}
      {files.some((file) => file.isUncertain) && <Notice tone="warn">{`Uncertain: ${UNCERTAIN_MEANING}`}</Notice>}
      {notice && (
        <Notice tone="plain">
          <MessageText text={notice} />
        </Notice>
      )}
    </>
  );
}

function UndoDialog({ jobId, direction, onClose }: Props & { onClose(): void }): ReactElement {
  const { operation, verb, done, promise } = DIRECTIONS[direction];
  const dialog = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  const close = (): void => dialog.current?.close();
  // A preview is never reused, because the files may have changed since.
  const preview = useQuery({
    queryKey: [operation, jobId],
    queryFn: ({ signal }) => callHub(operation, { jobId, preview: true }, signal),
    gcTime: 0,
  });
  const onApplied = (): void => {
    toast(`${done}: job ${jobId}.`);
    close();
  };
  const apply = useHubMutation(operation, onApplied, alreadyReported);
  useEffect(() => dialog.current?.showModal(), []);

  const error = apply.error ?? preview.error;
  const reply = !error && preview.data && 'files' in preview.data ? preview.data : undefined;
  return (
    <dialog ref={dialog} className="card" aria-labelledby={titleId} onClose={onClose}>
      <h2 id={titleId}>{verb} this job?</h2>
      {error && <Failure error={error} />}
      {reply && <Preview reply={reply} promise={promise} />}
      {!error && !reply && <p className="loading">Checking the files…</p>}
      <div className="row">
        {/* This button is the only one when the dialog opens, so it has the focus, and a stray Enter changes nothing. */}
        <button type="button" disabled={apply.isPending} onClick={close}>
          {error ? 'Close' : 'Cancel'}
        </button>
        {reply && (
          <button type="button" className="primary" disabled={apply.isPending} onClick={() => apply.mutate({ jobId })}>
            {verb} {formatCount(reply.files.length, 'file')}
          </button>
        )}
      </div>
    </dialog>
  );
}

export function UndoButton({ jobId, direction }: Props): ReactElement {
  // The dialog keeps the direction that it was opened with, even if somebody else undoes the job meanwhile.
  const [askedDirection, setAskedDirection] = useState<Props['direction']>();
  return (
    <>
      <button type="button" onClick={() => setAskedDirection(direction)}>
        {DIRECTIONS[direction].verb}
      </button>
      {askedDirection && (
        <UndoDialog jobId={jobId} direction={askedDirection} onClose={() => setAskedDirection(undefined)} />
      )}
    </>
  );
}
