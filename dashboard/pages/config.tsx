import { type ReactElement, useEffect } from 'react';
import type { Finding } from '../../src/config/document.ts';
import { queries, type Replies, useAction, useHub } from '../hub/api.ts';
import { Cell, useCell } from '../hub/cell.ts';
import { Loaded, Notice, Page, Prose, Run, type Tone, useDebounced } from '../parts/basics.tsx';
import { Editor } from '../parts/editor.tsx';
import { toast } from '../parts/toasts.tsx';

/** What has been typed, and the version that it was made from. It outlives a visit to another page. */
const unsaved = new Cell<{ text: string; version: string } | undefined>(undefined);

addEventListener('beforeunload', (event) => unsaved.get() && event.preventDefault());

const findingAs =
  (tone: Tone) =>
  ({ line, key, message, hint }: Finding): ReactElement => (
    <Notice tone={tone}>
      <b>Line {line}</b> <Prose text={`${key ? `\`${key}\`: ` : ''}${message} ${hint}`} />
    </Notice>
  );

function ConfigFile({ file }: { file: Replies['read_config'] }): ReactElement {
  const draft = useCell(unsaved);
  const text = draft?.text ?? file.text;
  const findings = useHub('check_config', { text: useDebounced(text, 300) }, { keepsLast: true }).data;
  const isOvertaken = draft !== undefined && draft.version !== file.version;
  const saving = useAction('write_config');
  useEffect(() => {
    if (draft?.text === file.text) unsaved.set(undefined);
  });

  async function save(version = draft?.version): Promise<void> {
    if (!draft || saving.isPending) return;
    const reply = await saving.mutateAsync({ text, version }).catch(() => undefined);
    if (reply?.outcome === 'invalid') toast('Not saved: the text has a fault.', 'bad');
    if (reply?.outcome === 'saved') {
      queries.setQueryData(['read_config', {}], { ...file, text, version: reply.version });
      unsaved.set({ text: unsaved.get()?.text ?? text, version: reply.version });
      toast('Saved and applied.');
    }
    await queries.invalidateQueries({ queryKey: ['read_config'] });
  }

  const isValid = findings?.faults.length === 0;
  const tools = (
    <>
      <button type="button" disabled={!draft} onClick={() => unsaved.set(undefined)}>
        Discard
      </button>
      <button type="button" className="primary" disabled={!draft || !isValid || isOvertaken} onClick={() => save()}>
        Save
      </button>
    </>
  );
  return (
    <Page title="Config" tools={tools}>
      <p className="muted small">
        <code>{file.path}</code> Variables such as <code>{'${TOKEN}'}</code> stay as they are written. Saving applies it
        at once.
      </p>
      {isOvertaken && !saving.isPending && (
        <Notice tone="warn" title="The file was changed elsewhere while you were editing">
          <div className="row">
            <button type="button" onClick={() => unsaved.set(undefined)}>
              Load that, and drop my changes
            </button>
            <button type="button" disabled={!isValid} onClick={() => save(file.version)}>
              Overwrite it with mine
            </button>
          </div>
        </Notice>
      )}
      <Editor
        text={text}
        findings={findings}
        onSave={save}
        onChange={(typed) => typed !== text && unsaved.set({ text: typed, version: draft?.version ?? file.version })}
      />
      <div className="findings" role="status">
        <Run
          of={[
            ...(findings?.faults ?? []).slice(0, 5).map(findingAs('bad')),
            ...(findings?.warnings ?? []).slice(0, 5).map(findingAs('warn')),
          ]}
        />
      </div>
    </Page>
  );
}

export default function Config(): ReactElement {
  return <Loaded query={useHub('read_config', {}, { every: 1500 })}>{(file) => <ConfigFile file={file} />}</Loaded>;
}
