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

/** Left to replace a selection itself, Chromium tries to keep its colour in an inline style, which the page forbids. */
function typeOver({ inputType, data }: InputEvent, view: EditorView): boolean {
  if (inputType !== 'insertText' || data === null) return false;
  const { anchorNode, anchorOffset, focusNode, focusOffset, isCollapsed } = getSelection() as Selection;
  // The editor hears of a new selection a moment after the browser has it.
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
  const frame = useRef<HTMLDivElement>(null);
  const editor = useRef<EditorView>(null);
  const changed = useEffectEvent(onChange);
  const save = useEffectEvent(onSave);

  useEffect(() => {
    const extensions = [
      ...[lineNumbers(), history(), yaml(), syntaxHighlighting(classHighlighter), EditorView.lineWrapping],
      keymap.of([
        { key: 'Mod-s', preventDefault: true, run: () => save() ?? true },
        ...defaultKeymap,
        ...historyKeymap,
      ]),
      EditorView.domEventHandlers({ beforeinput: typeOver }),
      EditorView.cspNonce.of(document.querySelector('meta[name=style-nonce]')?.getAttribute('content') ?? ''),
      EditorView.contentAttributes.of({ 'aria-label': 'Config file' }),
      EditorView.updateListener.of((update) => update.docChanged && changed(update.state.doc.toString())),
    ];
    editor.current = new EditorView({ parent: frame.current as HTMLElement, extensions });
    return () => editor.current?.destroy();
  }, [editor, frame]);

  useEffect(() => {
    const { doc } = (editor.current as EditorView).state;
    if (doc.toString() !== text) editor.current?.dispatch({ changes: { from: 0, to: doc.length, insert: text } });
  }, [text, editor]);

  useEffect(() => {
    const view = editor.current as EditorView;
    const marks = (list: Findings['faults'] = [], severity: Diagnostic['severity']): Diagnostic[] =>
      list.map(({ line, message, hint }) => {
        const { from, to } = view.state.doc.line(Math.min(line, view.state.doc.lines));
        return { from, to, severity, message: `${message} ${hint}` };
      });
    view.dispatch(
      setDiagnostics(view.state, [...marks(findings?.faults, 'error'), ...marks(findings?.warnings, 'warning')]),
    );
  }, [findings, editor]);

  return <div ref={frame} className="card editor" />;
}
