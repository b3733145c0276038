import type { ReactElement } from 'react';
import { Cell, useCell } from '../hub/cell.ts';
import { Prose } from './basics.tsx';
import { Icon } from './icon.tsx';

interface Toast {
  text: string;
  tone: 'good' | 'bad' | 'info';
}

const SHOWN_MS = 5000;
const toasts = new Cell<Toast[]>([]);

const dismiss = (one: Toast): void => toasts.set(toasts.get().filter((other) => other !== one));

/** Good news goes by itself. Anything else stays until it is closed. */
export function toast(text: string, tone: Toast['tone'] = 'good'): void {
  const one = { text, tone };
  toasts.set([
    ...toasts
      .get()
      .filter((other) => other.text !== text)
      .slice(-2),
    one,
  ]);
  if (tone === 'good') setTimeout(() => dismiss(one), SHOWN_MS);
}

export const Toasts = (): ReactElement => (
  <div className="toasts" role="status">
    {useCell(toasts).map((one) => (
      <div key={one.text} className={`toast ${one.tone}`}>
        <p>
          <Prose text={one.text} />
        </p>
        <button type="button" className="quiet" aria-label="Close" onClick={() => dismiss(one)}>
          <Icon name="close" />
        </button>
      </div>
    ))}
  </div>
);
