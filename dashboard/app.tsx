// The dashboard's root component: the sidebar and the current page, or a locked screen if the user is not logged in.
import { Component, lazy, type ReactElement, type ReactNode, Suspense } from 'react';
import { Link, useLocation } from 'wouter';
import { isConnected } from './api/changes.ts';
import { useHubQuery } from './api/client.ts';
import { isLinkInvalid, token } from './api/login.ts';
import { EmptyState } from './components/common.tsx';
import { Icon, type IconName, Logo } from './components/icon.tsx';
import { ThemeSwitch } from './components/theme.tsx';
import { Toasts } from './components/toasts.tsx';
import { useNotifications } from './lib/notifications.ts';
import { useStore } from './lib/store.ts';
import { Chat } from './pages/chat.tsx';
import { Conversations } from './pages/conversations.tsx';
import { Logs } from './pages/logs.tsx';
import { Overview } from './pages/overview.tsx';
import { Requests } from './pages/requests.tsx';

interface Section {
  name: IconName;
  title: string;
  /** `kind` and `id` are the first two segments of the URL's path. */
  View(props: { kind?: string; id?: string }): ReactNode;
}

const OVERVIEW: Section = { name: 'overview', title: 'Overview', View: Overview };

const SECTIONS: Section[] = [
  OVERVIEW,
  { name: 'conversations', title: 'Conversations', View: Conversations },
  { name: 'requests', title: 'Requests', View: Requests },
  { name: 'chat', title: 'Chat', View: Chat },
  { name: 'charts', title: 'Charts', View: lazy(() => import('./pages/charts.tsx')) },
  { name: 'logs', title: 'Logs', View: Logs },
  { name: 'config', title: 'Config', View: lazy(() => import('./pages/config.tsx')) },
];

/** Offers a reload when a page fails to render, such as after an upgrade that renamed a lazily loaded script. */
class PageErrorBoundary extends Component<{ children: ReactNode }, { hasFailed: boolean }> {
  override state = { hasFailed: false };

  static getDerivedStateFromError(): { hasFailed: boolean } {
    return { hasFailed: true };
  }

  override render(): ReactNode {
    if (!this.state.hasFailed) return this.props.children;
    return (
      <EmptyState title="This page could not be shown">
        <button type="button" onClick={() => location.reload()}>
          Reload
        </button>
      </EmptyState>
    );
  }
}

function Layout(): ReactElement {
  const [path] = useLocation();
  const [, kind, id] = path.split('/');
  // A job is shown within its conversation.
  const sectionName = kind === 'jobs' ? 'conversations' : kind;
  const current = SECTIONS.find(({ name }) => name === sectionName) ?? OVERVIEW;
  const overview = useHubQuery('overview').data;
  const requestCount = useNotifications(current.title);
  const isLive = useStore(isConnected);
  const visibleSections = SECTIONS.filter(({ name }) => name !== 'chat' || overview?.hasChat !== false);
  return (
    <div className="shell">
      <header className="side">
        <p className="brand">
          <Logo /> Iris
        </p>
        <nav aria-label="Pages">
          {visibleSections.map(({ name, title }) => (
            <Link
              key={name}
              href={name === 'overview' ? '/' : `/${name}`}
              aria-current={name === current.name ? 'page' : undefined}
            >
              <Icon name={name} />
              <span className="name">{title}</span>
              {name === 'requests' && requestCount > 0 && <span className="count">{requestCount}</span>}
            </Link>
          ))}
        </nav>
        <p className="status">
          <span className={`badge ${isLive ? 'good' : 'bad'}`}>{isLive ? 'Live' : 'Offline'}</span>
          <span className="muted small">{overview?.version}</span>
          <ThemeSwitch />
        </p>
      </header>
      <main>
        {!isLive && (
          <p className="offline" role="alert">
            The hub is not running. This page reconnects as soon as it is back: <code>iris dashboard</code> starts it.
          </p>
        )}
        <PageErrorBoundary key={current.name}>
          <Suspense>
            <current.View kind={kind} id={id} />
          </Suspense>
        </PageErrorBoundary>
        <Toasts />
      </main>
    </div>
  );
}

const LockedScreen = (): ReactElement => (
  <main className="locked">
    <Logo />
    <h1>{useStore(isLinkInvalid) ? 'This link has been used, or has expired' : 'The dashboard is locked'}</h1>
    <p>
      It can approve commands, so it opens only from a single-use link. To get one, run <code>iris dashboard</code> in a
      terminal.
    </p>
  </main>
);

export const App = (): ReactElement => (useStore(token) ? <Layout /> : <LockedScreen />);
