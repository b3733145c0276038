import type { ReactElement } from 'react';
import { Cell, useCell } from '../hub/cell.ts';
import { Icon } from './icon.tsx';

const KEY = 'iris-theme';
const system = matchMedia('(prefers-color-scheme: dark)');

export const theme = new Cell('light');

const ofSystem = (): string => (system.matches ? 'dark' : 'light');

export function applyTheme(): void {
  const wanted = localStorage.getItem(KEY) ?? ofSystem();
  document.documentElement.dataset.theme = wanted;
  theme.set(wanted);
}

system.addEventListener('change', applyTheme);

export function ThemeSwitch(): ReactElement {
  const other = useCell(theme) === 'dark' ? 'light' : 'dark';
  const change = (): void => {
    // Back at the system's own, it follows the system again.
    if (other === ofSystem()) {
      localStorage.removeItem(KEY);
    } else {
      localStorage.setItem(KEY, other);
    }
    applyTheme();
  };
  return (
    <button
      type="button"
      className="quiet"
      onClick={change}
      aria-label={`Use the ${other} theme`}
      title={`Use the ${other} theme`}
    >
      <Icon name="theme" />
    </button>
  );
}
