import { type FormEvent, type KeyboardEvent, type ReactElement, useState } from 'react';

interface Props {
  label: string;
  action: string;
  /** The text is kept when this fails. */
  onSend(text: string): Promise<unknown>;
}

export function Composer({ label, action, onSend }: Props): ReactElement {
  const [text, setText] = useState('');
  const [isSending, setSending] = useState(false);
  const send = async (event: FormEvent): Promise<void> => {
    event.preventDefault();
    if (!text.trim() || isSending) return;
    setSending(true);
    await onSend(text).then(
      () => setText((now) => (now.startsWith(text) ? now.slice(text.length) : now)),
      () => undefined,
    );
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
        {action}
      </button>
    </form>
  );
}
