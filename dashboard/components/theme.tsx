// The light or dark theme. It follows the system's setting unless the user has chosen the other one.
import type { ReactElement } from 'react';
import { Store, useStore } from '../lib/store.ts';
import { Icon } from './icon.tsx';

const THEME_STORAGE_KEY = 'iris-theme';
const prefersDark = matchMedia('(prefers-color-scheme: dark)');

export const theme = new Store('light');

const getSystemTheme = (): string => (prefersDark.matches ? 'dark' : 'light');

export function applyTheme(): void {
  const name = localStorage.getItem(THEME_STORAGE_KEY) ?? getSystemTheme();
  document.documentElement.dataset.theme = name;
  theme.set(name);
}

prefersDark.addEventListener('change', applyTheme);

export function ThemeSwitch(): ReactElement {
  const otherTheme = useStore(theme) === 'dark' ? 'light' : 'dark';
  const toggle = (): void => {
    // Switching back to the system's theme clears the override, so the page follows the system again.
    if (otherTheme === getSystemTheme()) {
      localStorage.removeItem(THEME_STORAGE_KEY);
    } else {
      localStorage.setItem(THEME_STORAGE_KEY, otherTheme);
    }
    applyTheme();
  };
  return (
    <button
      type="button"
      className="quiet"
      onClick={toggle}
      aria-label={`Use the ${otherTheme} theme`}
      title={`Use the ${otherTheme} theme`}
    >
      <Icon name="theme" />
    </button>
  );
}
