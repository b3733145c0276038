// Toasts: short messages about the outcome of an action, shown on top of the page.
import type { ReactElement } from 'react';
import { Store, useStore } from '../lib/store.ts';
import { MessageText } from './common.tsx';
import { Icon } from './icon.tsx';

interface Toast {
  text: string;
  tone: 'good' | 'bad' | 'info';
}

const AUTO_DISMISS_MS = 5000;
const MAX_TOASTS = 3;
const toasts = new Store<Toast[]>([]);

const dismiss = (item: Toast): void => toasts.set(toasts.get().filter((other) => other !== item));

/** Shows a toast. A success disappears by itself, and any other toast stays until it is closed. */
export function toast(text: string, tone: Toast['tone'] = 'good'): void {
  const item = { text, tone };
  const others = toasts.get().filter((other) => other.text !== text);
  toasts.set([...others, item].slice(-MAX_TOASTS));
  if (tone === 'good') setTimeout(() => dismiss(item), AUTO_DISMISS_MS);
}

export const Toasts = (): ReactElement => (
  <div className="toasts" role="status">
    {useStore(toasts).map((item) => (
      <div key={item.text} className={`toast ${item.tone}`}>
        <p>
          <MessageText text={item.text} />
        </p>
        <button type="button" className="quiet" aria-label="Close" onClick={() => dismiss(item)}>
          <Icon name="close" />
        </button>
      </div>
    ))}
  </div>
);
