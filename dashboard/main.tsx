// The dashboard's entry point.
import { QueryClientProvider } from '@tanstack/react-query';
import { createRoot } from 'react-dom/client';
import { subscribeToChanges } from './api/changes.ts';
import { queryClient } from './api/client.ts';
import { logIn } from './api/login.ts';
import { App } from './app.tsx';
import { applyTheme } from './components/theme.tsx';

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
