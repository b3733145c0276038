// A CodeMirror editor for the YAML config file, which underlines validation errors and warnings.
import { defaultKeymap, history, historyKeymap } from '@codemirror/commands';
import { yaml } from '@codemirror/lang-yaml';
import { syntaxHighlighting } from '@codemirror/language';
import { type Diagnostic, setDiagnostics } from '@codemirror/lint';
import { EditorView, keymap, lineNumbers } from '@codemirror/view';
import { classHighlighter } from '@lezer/highlight';
import { type ReactElement, useEffect, useEffectEvent, useRef } from 'react';
import type { Findings } from '../../src/operations/config-file.ts';

interface Props {
  text: string;
  findings: Findings | undefined;
  onChange(text: string): void;
  onSave(): void;
}

/**
 * Handles typing over a selection. When Chromium does that itself, it tries to keep the text's colour in an inline
 * style, which the page's content security policy forbids. Returns true if the event was handled.
 */
function replaceSelectionOnInput({ inputType, data }: InputEvent, view: EditorView): boolean {
  if (inputType !== 'insertText' || data === null) return false;
  const { anchorNode, anchorOffset, focusNode, focusOffset, isCollapsed } = getSelection() as Selection;
  // CodeMirror learns of a new selection slightly later than the browser, so copy the browser's selection if needed.
  if (view.state.selection.main.empty) {
    if (isCollapsed || !anchorNode || !focusNode) return false;
    view.dispatch({
      selection: { anchor: view.posAtDOM(anchorNode, anchorOffset), head: view.posAtDOM(focusNode, focusOffset) },
    });
  }
  view.dispatch(view.state.replaceSelection(data), { userEvent: 'input.type' });
  return true;
}

export function Editor({ text, findings, onChange, onSave }: Props): ReactElement {
  const container = useRef<HTMLDivElement>(null);
  const editor = useRef<EditorView>(null);
  const handleChange = useEffectEvent(onChange);
  const handleSave = useEffectEvent(onSave);

  useEffect(() => {
    const runSaveCommand = (): boolean => {
      handleSave();
      return true;
    };
    const extensions = [
      lineNumbers(),
      history(),
      yaml(),
      syntaxHighlighting(classHighlighter),
      EditorView.lineWrapping,
      keymap.of([{ key: 'Mod-s', preventDefault: true, run: runSaveCommand }, ...defaultKeymap, ...historyKeymap]),
      EditorView.domEventHandlers({ beforeinput: replaceSelectionOnInput }),
      EditorView.cspNonce.of(document.querySelector('meta[name=style-nonce]')?.getAttribute('content') ?? ''),
      EditorView.contentAttributes.of({ 'aria-label': 'Config file' }),
      EditorView.updateListener.of((update) => {
        if (update.docChanged) handleChange(update.state.doc.toString());
      }),
    ];
    editor.current = new EditorView({ parent: container.current as HTMLElement, extensions });
    return () => editor.current?.destroy();
  }, [editor, container]);

  useEffect(() => {
    const { doc } = (editor.current as EditorView).state;
    if (doc.toString() !== text) editor.current?.dispatch({ changes: { from: 0, to: doc.length, insert: text } });
  }, [text, editor]);

  useEffect(() => {
    const view = editor.current as EditorView;
    const toDiagnostics = (list: Findings['faults'] = [], severity: Diagnostic['severity']): Diagnostic[] =>
      list.map(({ line, message, hint }) => {
        const { from, to } = view.state.doc.line(Math.min(line, view.state.doc.lines));
        return { from, to, severity, message: `${message} ${hint}` };
      });
    const errors = toDiagnostics(findings?.faults, 'error');
    const warnings = toDiagnostics(findings?.warnings, 'warning');
    view.dispatch(setDiagnostics(view.state, [...errors, ...warnings]));
  }, [findings, editor]);

  return <div ref={container} className="card editor" />;
}
