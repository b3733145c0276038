// The message box of conversations, the chat and agents' questions.
import { type FormEvent, type KeyboardEvent, type ReactElement, useState } from 'react';

interface Props {
  label: string;
  submitLabel: string;
  /** If this rejects, the text stays in the box. The caller is responsible for showing the error. */
  onSend(text: string): Promise<unknown>;
}

/** A text box for writing a message. Enter sends it, and Shift+Enter adds a line. */
export function Composer({ label, submitLabel, onSend }: Props): ReactElement {
  const [text, setText] = useState('');
  const [isSending, setSending] = useState(false);
  const send = async (event: FormEvent): Promise<void> => {
    event.preventDefault();
    if (!text.trim() || isSending) return;
    setSending(true);
    try {
      await onSend(text);
      // Keeps anything that was typed while the message was being sent.
      setText((current) => (current.startsWith(text) ? current.slice(text.length) : current));
    } catch {
      // The caller has already shown the error.
    }
    setSending(false);
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    if (event.key === 'Enter' && !event.shiftKey && !event.nativeEvent.isComposing) void send(event);
  };
  return (
    <form className="composer" onSubmit={send}>
      <textarea
        aria-label={label}
        placeholder={label}
        rows={1}
        value={text}
        onChange={(event) => setText(event.target.value)}
        onKeyDown={onKeyDown}
      />
      <button type="submit" className="primary" disabled={!text.trim() || isSending}>
        {submitLabel}
      </button>
    </form>
  );
}
