// The dashboard's entry point.
import { QueryClientProvider } from '@tanstack/react-query';
import { createRoot } from 'react-dom/client';
import { App } from './app.tsx';
import { queryClient } from './hub/api.ts';
import { subscribeToChanges } from './hub/live.ts';
import { logIn } from './hub/login.ts';
import { applyTheme } from './parts/theme.tsx';

applyTheme();
await logIn();
// Pasting a new login link into an open tab changes only the URL's fragment, and does not reload the page.
addEventListener('hashchange', logIn);
subscribeToChanges();

createRoot(document.getElementById('root') as HTMLElement).render(
  <QueryClientProvider client={queryClient}>
    <App />
  </QueryClientProvider>,
);
