import { Component, lazy, type ReactElement, type ReactNode, Suspense } from 'react';
import { Link, useLocation } from 'wouter';
import { useHub } from './hub/api.ts';
import { useCell } from './hub/cell.ts';
import { isConnected } from './hub/live.ts';
import { isLinkSpent, token } from './hub/login.ts';
import { Chat } from './pages/chat.tsx';
import { Conversations } from './pages/conversations.tsx';
import { Logs } from './pages/logs.tsx';
import { Overview } from './pages/overview.tsx';
import { Requests } from './pages/requests.tsx';
import { useAttention } from './parts/attention.ts';
import { Empty } from './parts/basics.tsx';
import { Icon, type IconName, Logo } from './parts/icon.tsx';
import { ThemeSwitch } from './parts/theme.tsx';
import { Toasts } from './parts/toasts.tsx';

interface Section {
  name: IconName;
  title: string;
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

/** As after an upgrade, when a part that this page has yet to load has another name. */
class Fallback extends Component<{ children: ReactNode }, { hasFailed: boolean }> {
  override state = { hasFailed: false };

  static getDerivedStateFromError(): { hasFailed: boolean } {
    return { hasFailed: true };
  }

  override render(): ReactNode {
    if (!this.state.hasFailed) return this.props.children;
    return (
      <Empty title="This page could not be shown">
        <button type="button" onClick={() => location.reload()}>
          Reload
        </button>
      </Empty>
    );
  }
}

function Shell(): ReactElement {
  const [, kind, id] = useLocation()[0].split('/');
  const current = SECTIONS.find(({ name }) => name === (kind === 'jobs' ? 'conversations' : kind)) ?? OVERVIEW;
  const fleet = useHub('overview').data;
  const waiting = useAttention(current.title);
  const isLive = useCell(isConnected);
  return (
    <div className="shell">
      <header className="side">
        <p className="brand">
          <Logo /> Iris
        </p>
        <nav aria-label="Pages">
          {SECTIONS.filter(({ name }) => name !== 'chat' || fleet?.hasChat !== false).map(({ name, title }) => (
            <Link
              key={name}
              href={name === 'overview' ? '/' : `/${name}`}
              aria-current={name === current.name ? 'page' : undefined}
            >
              <Icon name={name} />
              <span className="name">{title}</span>
              {name === 'requests' && waiting > 0 && <span className="count">{waiting}</span>}
            </Link>
          ))}
        </nav>
        <p className="status">
          <span className={`badge ${isLive ? 'good' : 'bad'}`}>{isLive ? 'Live' : 'Offline'}</span>
          <span className="muted small">{fleet?.version}</span>
          <ThemeSwitch />
        </p>
      </header>
      <main>
        {!isLive && (
          <p className="offline" role="alert">
            The hub is not running. This page goes on as soon as it is back: <code>iris dashboard</code> starts it.
          </p>
        )}
        <Fallback key={current.name}>
          <Suspense>
            <current.View kind={kind} id={id} />
          </Suspense>
        </Fallback>
        <Toasts />
      </main>
    </div>
  );
}

const Locked = (): ReactElement => (
  <main className="locked">
    <Logo />
    <h1>{useCell(isLinkSpent) ? 'This link has been used, or has expired' : 'The dashboard is locked'}</h1>
    <p>
      It can approve commands, so it opens only from a link that works once. For one, run <code>iris dashboard</code> in
      a terminal.
    </p>
  </main>
);

export const App = (): ReactElement => (useCell(token) ? <Shell /> : <Locked />);
