// The Config page: an editor for the config file, which validates the text as it is typed.
import { type ReactElement, useEffect } from 'react';
import type { Finding } from '../../src/config/document.ts';
import { alreadyReported, queryClient, type Replies, useHubMutation, useHubQuery } from '../api/client.ts';
import { MessageText, Notice, Page, QueryResult, StaticList, type Tone } from '../components/common.tsx';
import { Editor } from '../components/editor.tsx';
import { toast } from '../components/toasts.tsx';
import { useDebounced } from '../lib/hooks.ts';
import { Store, useStore } from '../lib/store.ts';

const VALIDATION_DELAY_MS = 300;
const POLL_INTERVAL_MS = 1500;
/** Applies to errors and to warnings separately. */
const MAX_FINDINGS_SHOWN = 5;

/** The edited text, and the version of the file that it is based on. It is kept outside React to survive navigation. */
const unsavedDraft = new Store<{ text: string; version: string } | undefined>(undefined);

addEventListener('beforeunload', (event) => {
  if (unsavedDraft.get()) event.preventDefault();
});

function renderFindings(findings: Finding[] = [], tone: Tone): ReactElement[] {
  return findings.slice(0, MAX_FINDINGS_SHOWN).map(({ line, key, message, hint }) => {
    const keyPrefix = key ? `\`${key}\`: ` : '';
    return (
      <Notice tone={tone}>
        <b>Line {line}</b> <MessageText text={`${keyPrefix}${message} ${hint}`} />
      </Notice>
    );
  });
}

function ConfigForm({ file }: { file: Replies['read_config'] }): ReactElement {
  const draft = useStore(unsavedDraft);
  const text = draft?.text ?? file.text;
  const debouncedText = useDebounced(text, VALIDATION_DELAY_MS);
  const findings = useHubQuery('check_config', { text: debouncedText }, { keepPrevious: true }).data;
  const hasConflict = draft !== undefined && draft.version !== file.version;
  const writeConfig = useHubMutation('write_config');
  useEffect(() => {
    if (draft?.text === file.text) unsavedDraft.set(undefined);
  });

  async function save(version = draft?.version): Promise<void> {
    if (!draft || writeConfig.isPending) return;
    const reply = await writeConfig.mutateAsync({ text, version }).catch(alreadyReported);
    if (reply?.outcome === 'invalid') toast('Not saved: the text has an error.', 'bad');
    if (reply?.outcome === 'saved') {
      queryClient.setQueryData(['read_config', {}], { ...file, text, version: reply.version });
      // Keeps anything that was typed while the save was in progress.
      unsavedDraft.set({ text: unsavedDraft.get()?.text ?? text, version: reply.version });
      toast('Saved and applied.');
    }
    await queryClient.invalidateQueries({ queryKey: ['read_config'] });
  }

  function onChange(newText: string): void {
    if (newText !== text) unsavedDraft.set({ text: newText, version: draft?.version ?? file.version });
  }

  const isValid = findings?.faults.length === 0;
  const toolbar = (
    <>
      <button type="button" disabled={!draft} onClick={() => unsavedDraft.set(undefined)}>
        Discard
      </button>
      <button type="button" className="primary" disabled={!draft || !isValid || hasConflict} onClick={() => save()}>
        Save
      </button>
    </>
  );
  return (
    <Page title="Config" toolbar={toolbar}>
      <p className="muted small">
        <code>{file.path}</code> Variables such as <code>{'${TOKEN}'}</code> stay as they are written. Saving applies it
        at once.
      </p>
      {hasConflict && !writeConfig.isPending && (
        <Notice tone="warn" title="The file was changed elsewhere while you were editing">
          <div className="row">
            <button type="button" onClick={() => unsavedDraft.set(undefined)}>
              Reload it and discard my changes
            </button>
            <button type="button" disabled={!isValid} onClick={() => save(file.version)}>
              Overwrite it with mine
            </button>
          </div>
        </Notice>
      )}
      <Editor text={text} findings={findings} onSave={save} onChange={onChange} />
      <div className="findings" role="status">
        <StaticList
          items={[...renderFindings(findings?.faults, 'bad'), ...renderFindings(findings?.warnings, 'warn')]}
        />
      </div>
    </Page>
  );
}

export default function Config(): ReactElement {
  const query = useHubQuery('read_config', {}, { refetchIntervalMs: POLL_INTERVAL_MS });
  return <QueryResult query={query}>{(file) => <ConfigForm file={file} />}</QueryResult>;
}
