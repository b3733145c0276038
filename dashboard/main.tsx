import { QueryClientProvider } from '@tanstack/react-query';
import { createRoot } from 'react-dom/client';
import { App } from './app.tsx';
import { queries } from './hub/api.ts';
import { followChanges } from './hub/live.ts';
import { logIn } from './hub/login.ts';
import { applyTheme } from './parts/theme.tsx';

applyTheme();
await logIn();
// A new link that is pasted into an open tab changes only the fragment.
addEventListener('hashchange', logIn);
followChanges();

createRoot(document.getElementById('root') as HTMLElement).render(
  <QueryClientProvider client={queries}>
    <App />
  </QueryClientProvider>,
);
