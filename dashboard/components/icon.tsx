// The dashboard's icons and logo, as inline SVG.
import type { ReactElement } from 'react';

const PATHS = {
  overview: 'M4 4h6v6H4zM14 4h6v6h-6zM4 14h6v6H4zM14 14h6v6h-6z',
  conversations: 'M4 5h16v11H10l-4 4v-4H4zM8 9h8M8 12.5h5',
  requests: 'M12 3l7 3v5.5c0 4.5-3 7.5-7 9.5-4-2-7-5-7-9.5V6zM9 12l2.2 2.2L15 10',
  chat: 'M11 4l1.8 5.2L18 11l-5.2 1.8L11 18l-1.8-5.2L4 11l5.2-1.8zM19 16v4M17 18h4',
  charts: 'M4 4v16h16M9 16v-5M13.5 16V7M18 16v-7',
  logs: 'M4 6h2M9 6h11M4 12h2M9 12h11M4 18h2M9 18h11',
  config: 'M4 7h9M17 7h3M4 17h3M11 17h9M13 7a2 2 0 104 0 2 2 0 10-4 0M7 17a2 2 0 104 0 2 2 0 10-4 0',
  back: 'M14 6l-6 6 6 6',
  close: 'M6 6l12 12M18 6L6 18',
  theme: 'M12 4a8 8 0 100 16 8 8 0 000-16zM12 4v16M12 9l4-3.5M12 14l7-6M12 19l8-7',
};

export type IconName = keyof typeof PATHS;

export const Icon = ({ name }: { name: IconName }): ReactElement => (
  <svg className="icon" viewBox="0 0 24 24" aria-hidden="true">
    <path d={PATHS[name]} />
  </svg>
);

export const Logo = (): ReactElement => (
  <svg className="logo" viewBox="0 0 32 32" aria-hidden="true">
    <circle cx="16" cy="16" r="11.5" fill="none" stroke="currentColor" strokeWidth="7" />
    <circle cx="16" cy="16" r="4" fill="currentColor" />
  </svg>
);
